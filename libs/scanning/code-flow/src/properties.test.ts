import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decode, unescaped } from './decoding.js';
import { hostOf, loadGrammars, optionsOf, traceEffects } from './index.js';

const RUNS = { seed: 1, numRuns: 200 };

it('the shell reader gives a command its words, however they are quoted', async () => {
  await loadGrammars();
  const quote = fc.constantFrom<(text: string) => string>(
    (text) => `'${text.replaceAll("'", `'\\''`)}'`,
    (text) => `"${text.replace(/["\\$`]/g, '\\$&')}"`,
    (text) => `$'${text.replace(/['\\]/g, '\\$&')}'`,
    (text) => text.replace(/\W/g, '\\$&'),
  );
  const text = fc
    .string({ unit: fc.constantFrom(...'an \'"\\$;|#*'.split('')), maxLength: 4 })
    .map((rest) => `a${rest}`);
  const word = fc.array(fc.tuple(text, quote), { minLength: 1, maxLength: 2 });
  fc.assert(
    fc.property(fc.array(word, { maxLength: 3 }), (words) => {
      const line = `tool ${words.map((parts) => parts.map(([text, quote]) => quote(text)).join('')).join(' ')}`;
      const { effects } = traceEffects([{ file: 'a.sh', text: line, language: 'shell', isWholeFile: true }], 1e7);
      expect(
        effects.filter(({ type }) => type === 'command'),
        line,
      ).toMatchObject([{ name: 'tool', args: words.map((parts) => parts.map(([text]) => text).join('')) }]);
    }),
    RUNS,
  );
});

it('options are the same joined or apart, before or after the operands', () => {
  const item = fc.tuple(fc.nat(5), fc.constantFrom('a', 'a=b', '-', '-r', '--'));
  fc.assert(
    fc.property(fc.array(item), (items) => {
      const words = items.flatMap(
        ([form, v]) => [['-o', v], [`-o${v}`], ['-fo', v], ['--out', v], [`--out=${v}`], [`x${v}`]][form]!,
      );
      const options = optionsOf(
        [...words, '--', '-r'].map((text) => ({ text })),
        ['-o', '--out'],
      );
      const texts = (list: { text: string }[]) => list.map(({ text }) => text);
      expect(texts(options.values('-o', '--out'))).toEqual(items.flatMap(([form, v]) => (form < 5 ? v : [])));
      expect(texts(options.operands)).toEqual([...items.flatMap(([form, v]) => (form < 5 ? [] : `x${v}`)), '-r']);
      expect([options.has('-f'), options.has('-r')]).toEqual([items.some(([form]) => form === 2), false]);
    }),
    RUNS,
  );
});

it('escapes and encodings are undone', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (given) => {
      const bytes = Buffer.from(given);
      const spelled = (prefix: string, radix: number, width: number) =>
        Array.from(bytes, (byte) => prefix + byte.toString(radix).padStart(width, '0')).join('');
      expect([
        ...[spelled('\\x', 16, 2), spelled('\\u', 16, 4), spelled('\\', 8, 3)].map(unescaped),
        decode('hex', spelled(' 0x', 16, 2)),
        decode('base64', bytes.toString('base64')),
        decode('compression', gzipSync(bytes).toString('latin1')),
        decode('rot13', decode('rot13', bytes.toString('latin1'))!),
      ]).toEqual(Array(7).fill(bytes.toString('latin1')));
    }),
    RUNS,
  );
});

it('finds the host that a URL parser finds', () => {
  const url = fc.tuple(
    fc.constantFrom('https://', 'HTTP://', 'ftp://'),
    fc.constantFrom('', 'me@', 'b.invalid:x@', 'me@b.invalid@'),
    fc.constantFrom('a.invalid', 'A.b-c.invalid', '192.0.2.1', '[2001:db8::1]'),
    fc.constantFrom('', ':8080'),
    fc.constantFrom('', '/', '/@c.invalid', '?to=me@c.invalid', '#@c.invalid'),
  );
  fc.assert(
    fc.property(url, (parts) => {
      expect(hostOf(parts.join(''))).toBe(new URL(parts.join('')).hostname.replace(/[[\]]/g, ''));
    }),
    RUNS,
  );
});
