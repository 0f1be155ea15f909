import fc from 'fast-check';
import { expect, it } from 'vitest';
import { faultIn } from '../virtual/arguments.js';
import { shapeOf, widen, type Shape } from './shape.js';

const learn = (calls: unknown[]) =>
  JSON.parse(JSON.stringify(calls.reduce<Shape | undefined>((all, call) => widen(all, shapeOf(call)), undefined)));

it('takes every call that it was learned from', () => {
  const name = fc.constantFrom('a', 'b', 'c', 'constructor', '__proto__', 'x y');
  const { value } = fc.letrec((again) => ({
    value: fc.oneof(
      { depthSize: 'small' },
      fc.constantFrom(null, true, 1, 1.5, 'text'),
      fc.array(again('value'), { maxLength: 3 }),
      fc.dictionary(name, again('value'), { maxKeys: 3 }),
    ),
  }));
  fc.assert(
    fc.property(fc.array(fc.dictionary(name, value, { maxKeys: 3 }), { minLength: 1, maxLength: 5 }), (calls) => {
      const schema = learn(calls);
      for (const call of calls) expect(faultIn(schema, call)).toBeUndefined();
    }),
    { seed: 10, numRuns: 200 },
  );
});

it('refuses new names, other types and the lack of what was always there, and keeps no data', () => {
  const schema = learn([
    { query: 'private words', limit: 5, to: { 'ann@example.com': 1 } },
    { query: 'b', tags: ['x'] },
  ]);
  expect(faultIn(schema, { query: 'new', to: { other: true } })).toBeUndefined();
  expect(
    [{ query: 'a', sudo: true }, { query: 1 }, { limit: 1 }, { query: 'a', tags: [1] }].map((call) =>
      faultIn(schema, call),
    ),
  ).toEqual([
    expect.stringContaining('"sudo"'),
    'query must be string',
    expect.stringContaining("'query'"),
    'tags.0 must be string',
  ]);
  expect(JSON.stringify(schema)).not.toMatch(/private|example/);
});
