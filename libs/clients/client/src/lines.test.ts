import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { linesOf } from './lines.js';

const ENCODERS = [
  (text: string) => Buffer.from(text),
  (text: string) => Buffer.from(text, 'utf16le'),
  (text: string) => Buffer.from(text, 'utf16le').swap16(),
];

it('gives the same lines in every encoding, however the bytes are cut', async () => {
  const line = fc.string({ unit: fc.constantFrom('a', 'é', '😀', '\r', '\u2028') }).map((text) => `{${text}}`);
  const text = fc.tuple(fc.constantFrom('', '\uFEFF'), fc.array(line, { minLength: 1 }), fc.constantFrom('', '\n'));
  await fc.assert(
    fc.asyncProperty(
      text,
      fc.constantFrom(...ENCODERS),
      fc.array(fc.nat(7)),
      async ([mark, lines, end], encode, sizes) => {
        const bytes = encode(mark + lines.join('\n') + end);
        let at = 0;
        const chunks = [...sizes, Infinity].map((size) => bytes.subarray(at, (at += size)));
        expect(await Readable.from(linesOf(Readable.from(chunks))).toArray()).toEqual(lines);
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});
