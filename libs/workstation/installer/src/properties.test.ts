import { hasCode } from '@capstan/errors';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { stringify } from 'yaml';
import { documentOf } from './documents.js';
import { parseLock, printLock } from './lock.js';
import { ManifestFile } from './manifest.js';

const RUNS = { seed: 1, numRuns: 80 };
const PIN = {
  ref: fc.stringMatching(/^(?:skill|rule):[a-z]{1,3}\/[a-zé]{1,4}$/),
  version: fc.constantFrom('1.0.0', 'v2+a.b'),
  digest: fc.constantFrom(...['0', 'f'].map((digit) => `sha256:${digit.repeat(64)}`)),
};
const LOCK = fc.uniqueArray(
  fc.record({ ...PIN, wanted: fc.string(), members: fc.array(fc.record(PIN), { maxLength: 1 }) }),
  { selector: ({ ref }) => ref, minLength: 1, maxLength: 3 },
);

it('a lock is read back, and is printed alike in any order', () => {
  fc.assert(
    fc.property(LOCK, (lock) => {
      expect(new Set(parseLock('lock', printLock(lock)))).toEqual(new Set(lock));
      expect(printLock(lock.toReversed())).toBe(printLock(lock));
    }),
    RUNS,
  );
});

it('a damaged lock is refused, or holds only names that are safe as a folder', () => {
  const slip = fc.constantFrom('/', '/../', '..', '\\\\', '\\n', ' ', '"', 'x', '');
  fc.assert(
    fc.property(LOCK, fc.nat(18), slip, (lock, offset, slip) => {
      const text = printLock(lock);
      const at = text.lastIndexOf('"ref": ') + 7 + offset;
      let read;
      try {
        read = parseLock('lock', text.slice(0, at) + slip + text.slice(at));
      } catch (error) {
        return hasCode(error, 'invalid_content');
      }
      const pins = read.flatMap((entry) => [entry, ...(entry.members ?? [])]);
      return pins.every(({ ref }) => /^(?:skill|rule):[a-z.]+\/[a-zé][a-zé.]*$/.test(ref));
    }),
    { ...RUNS, numRuns: 400 },
  );
});

it('edits to a manifest act as on a list, and keep its comment and line ends', () => {
  const ref = fc.constantFrom('a/b', 'skill:a/b@>=1 <2', '1.10', 'null', '*', 'a #b', 'a, b');
  // Entries share one list, which the writer turns into an anchor and its aliases.
  const entry = fc.oneof(ref, fc.record({ ref, harnesses: fc.constant<string[]>(['cursor']) }));
  const edits = fc.array(fc.tuple(fc.nat(3), fc.option(entry, { nil: undefined })), { maxLength: 3 });
  const style = fc.tuple(fc.constantFrom('block', 'flow'), fc.constantFrom('\n', '\r\n'));
  fc.assert(
    fc.property(fc.array(entry, { maxLength: 3 }), edits, style, (given, edits, [collectionStyle, eol]) => {
      const model = [...given];
      const text = `# Mine.\n${stringify({ capabilities: given }, { collectionStyle })}`;
      const file = new ManifestFile(text.replaceAll('\n', eol));
      for (const [at, entry] of edits) {
        file.put(at, entry);
        model.splice(at, 1, ...(entry === undefined ? [] : [entry]));
      }
      expect(new ManifestFile(file.text).value.capabilities).toEqual(model);
      expect(file.text.split(eol, 1)).toEqual(['# Mine.']);
    }),
    RUNS,
  );
});

it("a rule's globs and body are read as they were written", () => {
  const globs = fc.array(fc.constantFrom('*.ts', '**/*.{ts,tsx}', 'src/**', '{a,b}/*.md'), { minLength: 1 });
  const body = fc.string({ unit: fc.constantFrom('a', '\n', '---', '...', 'globs: b') });
  fc.assert(
    fc.property(globs, fc.constantFrom(',', ', '), body, (globs, comma, body) => {
      const content = Buffer.from(`---\nglobs: ${globs.join(comma)}\n---\n${body}`);
      const document = documentOf('a', '', { path: 'a.mdc', content, executable: false });
      expect(document).toMatchObject({ globs, body: body.trim() });
    }),
    RUNS,
  );
});
