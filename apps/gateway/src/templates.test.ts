import fc from 'fast-check';
import { expect, it } from 'vitest';
import { placeholdersIn, render } from './templates.js';

it('fills each placeholder once, from own members only, and a lone one keeps its type', () => {
  const value = fc.oneof(fc.constantFrom('{{a}}', '{{b.c}}', '$&'), fc.jsonValue({ maxDepth: 1 }));
  const placeholder = fc.record({
    path: fc.constantFrom('a', 'b.c', 'missing.c', 'b.constructor', '__proto__'),
    open: fc.constantFrom('{{', '{{ ', '{{.', '{{ .'),
    after: fc.constantFrom('', '', ' ', '}}', '{', '{{ }}', '$1'),
  });
  fc.assert(
    fc.property(value, value, fc.array(placeholder, { minLength: 1, maxLength: 3 }), (a, c, parts) => {
      const template = parts.map(({ open, path, after }) => `${open}${path}}}${after}`).join('');
      const values = parts.map(({ path }) => (path === 'a' ? a : path === 'b.c' ? c : undefined));
      const texts = values.map((each) =>
        typeof each === 'string' || each === undefined ? each : JSON.stringify(each),
      );
      const isLone = parts.length === 1 && parts[0]!.after === '';
      expect(placeholdersIn(template)).toEqual(parts.map(({ path }) => path));
      expect(render({ list: [template] }, { a, b: { c } })).toEqual({
        list: [isLone ? values[0] : parts.map(({ after }, at) => (texts[at] ?? '') + after).join('')],
      });
    }),
    { seed: 1, numRuns: 500 },
  );
});
