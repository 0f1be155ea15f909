import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, it } from 'vitest';
import { decodeText, LineIndex, wildcardMatcher } from './index.js';

const RUNS = { seed: 1, numRuns: 500 };
const mixOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 7 });

it('wildcards agree with a regular expression', () => {
  fc.assert(
    fc.property(
      mixOf('a', 'b', '*'),
      mixOf('a', 'b'),
      (pattern, text) => wildcardMatcher(pattern)(text) === new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(text),
    ),
    { ...RUNS, numRuns: 3000 },
  );
});

it('marked text is read back in every Unicode encoding, with any line ending', () => {
  const encoding = fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be');
  const text = mixOf('a', 'é', 'Ā', '語', '😀', '\uFFFD', '\n');
  fc.assert(
    fc.property(text, encoding, fc.constantFrom('\n', '\r\n', '\r'), (text, encoding, eol) => {
      expect(decodeText(iconv.encode(`\uFEFF${text.replaceAll('\n', eol)}`, encoding))).toEqual({ text, encoding });
    }),
    RUNS,
  );
});

it('names the line of the first byte that is not UTF-8', () => {
  const text = mixOf('a', 'é', '😀', '\uFFFD', '\n', '\r\n');
  fc.assert(
    fc.property(text, fc.integer({ min: 0x80, max: 0xfd }), text, (before, byte, after) => {
      const bytes = Buffer.concat([Buffer.from(before), Buffer.of(byte), Buffer.from(after)]);
      expect(decodeText(bytes).uncertainLine).toBe(before.split('\n').length);
    }),
    RUNS,
  );
});

it('LineIndex agrees with counting', () => {
  fc.assert(
    fc.property(mixOf('a', '\n'), mixOf('a', '\n'), (before, after) => {
      const lines = before.split('\n');
      expect(new LineIndex(before + after).positionOf(before.length)).toEqual({
        line: lines.length,
        column: lines.at(-1)!.length + 1,
      });
    }),
    RUNS,
  );
});
