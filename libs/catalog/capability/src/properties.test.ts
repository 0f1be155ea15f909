import { hasCode } from '@capstan/errors';
import fc from 'fast-check';
import { stringify as toToml } from 'smol-toml';
import { expect, it } from 'vitest';
import { stringify as toYaml } from 'yaml';
import * as capability from './index.js';

const { formatReference, parseReference, readFrontMatter, readStructured, toName } = capability;
const RUNS = { seed: 1, numRuns: 200 };
const mixOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 8 });
const maybe = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined });

it('any name that we give is stable, and survives in a reference', () => {
  const reference = fc.record({
    kind: maybe(fc.constantFrom(...capability.KINDS)),
    namespace: maybe(fc.stringMatching(/^[a-z][a-z.-]{0,9}$/)),
    name: mixOf(...'a É e \u0301 \u200B 語 𐐀 . - _ / : @ \n'.split(' '), ' ')
      .map(toName)
      .filter(Boolean),
    version: maybe(fc.constantFrom('latest', '1.2.3+a.b', '^1', 'a@b/c:d')),
  });
  fc.assert(
    fc.property(reference, (given) => {
      expect(toName(given.name)).toBe(given.name);
      expect(parseReference(formatReference(given))).toEqual(given);
    }),
    RUNS,
  );
});

it('a reference is refused, or read without losing a character', () => {
  fc.assert(
    fc.property(mixOf('skill:', 'ns/', 'name', '@1', 'a', ':', '/', '@', ' '), (text) => {
      let reference;
      try {
        reference = parseReference(text);
      } catch (error) {
        return hasCode(error, 'invalid_request');
      }
      return formatReference(reference) === text.trim() && !/[:/@\s]/.test(reference.name);
    }),
    RUNS,
  );
});

it('versions rank and fall in ranges by their numbers, however they are spelled', () => {
  const version = fc
    .tuple(fc.array(fc.nat(11), { minLength: 1, maxLength: 3 }), fc.constantFrom('', 'v'), fc.constantFrom('', '+9a'))
    .map(([[major = 0, ...rest], prefix, build]) => ({
      version: prefix + [major, ...rest].join('.') + build,
      publishedAt: new Date(0),
      full: [major, rest[0] ?? 0, rest[1] ?? 0].join('.'),
      rank: major * 1e4 + (rest[0] ?? 0) * 100 + (rest[1] ?? 0),
    }));
  fc.assert(
    fc.property(version, version, (a, b) => {
      expect(Math.sign(capability.byPrecedence(a, b))).toBe(Math.sign(b.rank - a.rank));
      expect(capability.isInRange(a.version, `>=${b.full}`)).toBe(a.rank >= b.rank);
      expect(capability.isInRange(`build-${a.version}`, '*')).toBe(false);
    }),
    RUNS,
  );
});

const FIELDS = fc.dictionary(
  fc.constantFrom('name', 'description', 'globs', 'x-y'),
  mixOf(...'a é : # * - --- ... " \' [ { | \\ \n \t 1.10'.split(' '), ' ', ': '),
  { minKeys: 1 },
);

it('front matter is read as a YAML writer wrote it, with the line of each key', () => {
  fc.assert(
    fc.property(FIELDS, fc.constantFrom('', '\n\n'), (fields, lead) => {
      const text = `${lead}---\n${toYaml(fields)}---\nname: body\n---\n`;
      const matter = readFrontMatter('a.md', text, Infinity)!;
      expect(matter.data).toEqual(fields);
      for (const key of Object.keys(fields)) expect(text.split('\n')[matter.lineOf(key) - 1]).toMatch(`${key}:`);
    }),
    RUNS,
  );
});

it.each([
  ['a.json', (value: object) => `// A comment.\n${JSON.stringify(value, null, 2)}`],
  ['a.yaml', (value: object) => toYaml(value)],
  ['a.toml', (value: object) => toToml(value)],
])('%s is read back, and a damaged one is refused at one of its lines', (file, write) => {
  fc.assert(
    fc.property(FIELDS, fc.nat(), mixOf('"', '[', '}', '\n', '*a', ': '), (fields, at, damage) => {
      const text = write(fields);
      expect(readStructured(file, text).value).toEqual(fields);
      const damaged = text.slice(0, at % text.length) + damage + text.slice((at % text.length) + 1);
      let line: number | undefined;
      try {
        line = readStructured(file, damaged).lineOf(['name', 0]);
      } catch (error) {
        if (!(error instanceof capability.EntryError)) throw error;
        line = error.line;
      }
      expect(damaged.split('\n')[(line ?? 0) - 1]).toBeDefined();
    }),
    { ...RUNS, numRuns: 100 },
  );
});
