import fc from 'fast-check';
import { expect, it } from 'vitest';
import { splitWanted } from './resolve.js';

it('splits what is wanted at its first @, whatever follows', () => {
  const spec = fc.option(fc.constantFrom('1.2.3', '^2', '>=1 <2', 'stable', 'a@b'), { nil: undefined });
  fc.assert(
    fc.property(fc.stringMatching(/^(skill:)?([a-z.]{1,8}\/)?[a-z-]{1,8}$/), spec, (name, given) => {
      expect(splitWanted(` ${name}${given ? `@${given}` : ''}\n`)).toEqual([name, given]);
    }),
    { seed: 11 },
  );
});
