import fc from 'fast-check';
import { expect, it } from 'vitest';
import { nextLinkIn } from './next-link.js';

it('finds the first link to the next page, among other links and parameters', () => {
  const NEXT = ['rel="next"', 'rel=next', 'REL = "last Next"'];
  const link = fc.record({
    target: fc.stringMatching(/^\/v2\/[a-z]{1,4}\?last=[a-z,;]{0,4}$/),
    other: fc.constantFrom('', '; type=json', ';title="a, <b>; rel=next"'),
    relation: fc.constantFrom(...NEXT, 'rel="prev"', 'rel=next-archive'),
  });
  fc.assert(
    fc.property(fc.array(link, { maxLength: 4 }), (links) => {
      const header = links.map(({ target, other, relation }) => `<${target}>${other}; ${relation}`).join(', ');
      expect(nextLinkIn(header)).toBe(links.find(({ relation }) => NEXT.includes(relation))?.target);
    }),
    { seed: 1, numRuns: 300 },
  );
});
