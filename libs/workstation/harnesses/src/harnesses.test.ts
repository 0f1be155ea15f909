import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { HARNESSES } from './index.js';

it('lists one harness for each file in adapters/', () => {
  expect(HARNESSES.map(({ id }) => `${id}.ts`)).toEqual(readdirSync(new URL('adapters', import.meta.url)));
});
