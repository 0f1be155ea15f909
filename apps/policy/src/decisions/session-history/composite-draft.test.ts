import { Composite } from '@capstan/api';
import { expect, it } from 'vitest';
import { draftOf } from './composite-draft.js';
import type { GatewayCall } from './gateway-calls.js';

const draft = (...all: GatewayCall['arguments'][]) =>
  draftOf('t', 's', {
    gateway: 'g',
    failed: 0,
    calls: all.map((each) => ({ backend: 'b', tool: 'a.b', arguments: each })),
  });
const placeholders = (...all: GatewayCall['arguments'][]) =>
  draft(...all).composite.steps.map((step) =>
    Object.values(step.arguments)
      .join(' ')
      .replace(/\{\{params\.|\}\}/g, ''),
  );

it.each([
  ['equal values under two names', [{ id: 'T-1' }, { ticket: 'T-1' }], ['id', 'id']],
  ['equal objects in another order', [{ a: { x: 1, y: 2 } }, { b: { y: 2, x: 1 } }], ['a', 'a']],
  ['two values under one name', [{ id: 1 }, { id: '1' }], ['id', 'id_2']],
  ['equal values within one call', [{ from: 'x', to: 'x' }], ['from to']],
  ['values that are masked alike', [{ to: 'Hi [masked]' }, { to: 'Hi [masked]' }], ['to', 'to_2']],
  ['switches', [{ dry: true }, { force: true, dry: true }], ['dry', 'force dry']],
  ['odd names', [JSON.parse('{"a.b": 1, "__proto__": 2, "é": 3}')], ['a_b proto__ value']],
])('makes parameters of %s', (_, calls, expected) => {
  expect(placeholders(...calls)).toEqual(expected);
  expect(Composite.safeParse(draft(...calls).composite).error).toBeUndefined();
});

it("leaves out, with a note, what is masked, unrecorded or would read the admin's environment", () => {
  const { composite, notes } = draft({ '${env:HOME}': 1, '[masked]': 2, kept: '${file:key}' }, undefined);
  expect(JSON.stringify(composite)).not.toMatch(/\$\{|masked/);
  expect(notes).toEqual([expect.stringContaining('a_b: 2 arguments'), expect.stringContaining('a_b_2')]);
});
