import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MASK, maskSecrets, maskValue } from './index.js';

const RUNS = { seed: 1, numRuns: 300 };
const GAP = fc.constantFrom(' ', '\n', ' then ', '; é ', '" "');

it('masks each secret in a text, and nothing around it', () => {
  const secret = fc.oneof(
    ...[/^AKIA[A-Z\d]{16}$/, /^gh[pos]_[A-Za-z\d]{36}$/, /^glpat-[\w-]{20}$/, /^capstan_[A-Za-z\d]{48}$/].map((shape) =>
      fc.stringMatching(shape),
    ),
  );
  // Most of these are a format of their own, which overlaps the secret's.
  const frame = fc.constantFrom('%', 'Bearer %', 'token: %', 'https://me:%@a.invalid', '(%)');
  fc.assert(
    fc.property(fc.array(fc.tuple(frame, secret, GAP), { minLength: 1, maxLength: 4 }), (parts) => {
      const text = (mask?: string) =>
        parts.map(([frame, secret, gap]) => frame.replace('%', mask ?? secret) + gap).join('');
      expect(maskSecrets(text())).toBe(text(MASK));
    }),
    RUNS,
  );
});

it('masks a password that a command line or a key names, at any depth, and leaves the original alone', () => {
  const frame = fc.constantFrom<(secret: string) => unknown>(
    (secret) => `run --password ${secret} -v`,
    (secret) => `https://a.invalid/?token=${secret}&b=1`,
    (secret) => `curl -u me:${secret} a.invalid`,
    (secret) => `{"api_key": "${secret}"}`,
    (secret) => ({ clientSecret: secret, kept: 1 }),
  );
  fc.assert(
    fc.property(frame, fc.stringMatching(/^\w[\w!#*+]{0,11}$/), fc.array(fc.boolean()), (frame, secret, levels) => {
      const nest = (text: string) => levels.reduce((inner, isList) => (isList ? [1, inner] : { inner }), frame(text));
      const value = nest(secret);
      expect([maskValue(value), value]).toEqual([nest(MASK), nest(secret)]);
    }),
    RUNS,
  );
});

it('masks a card number with exactly one of its ten last digits, however it is grouped', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[3-6]\d{14}$/), fc.constantFrom('', ' ', '-'), GAP, (start, separator, gap) => {
      const texts = Array.from(
        { length: 10 },
        (_, last) => gap + `${start}${last}`.match(/.{4}/g)!.join(separator) + gap,
      );
      const masked = maskValue(texts, { personalData: true });
      expect(masked.filter((text, at) => text !== texts[at])).toEqual([gap + MASK + gap]);
    }),
    RUNS,
  );
});
