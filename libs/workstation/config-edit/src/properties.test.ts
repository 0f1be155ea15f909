import fc from 'fast-check';
import { stringify } from 'smol-toml';
import { expect, it } from 'vitest';
import { blocks, json, readAs, toml, type Editor } from './index.js';

const RUNS = { seed: 1, numRuns: 300 };
const mixOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 });
const KEY = fc.constantFrom('a', 'b', 'a.b', 'é');
const TEXT = mixOf('x', '"', '\\', '$&', '//', '#', '[s.a]', ',', '}', '\n');
const TABLE = fc.dictionary(KEY, fc.oneof(TEXT, fc.nat(), fc.array(TEXT, { maxLength: 2 })), { maxKeys: 2 });
const TABLES = fc.dictionary(KEY, TABLE, { maxKeys: 3 });
const GAP = fc.constantFrom('', ' ', '\n', '\n\t', ' // Mine, "a": }\n', '/* Mine. */');

const jsonFile = fc.tuple(TABLES, fc.infiniteStream(GAP), fc.boolean()).map(([members, gaps, hasLastComma]) => {
  const tokens = Object.entries(members).flatMap(([key, value]) => [`"${key}":`, JSON.stringify(value), ',']);
  const all = ['{"s":', '{', ...(hasLastComma ? tokens : tokens.slice(0, -1)), '}', '}'];
  return { members, text: all.map((token) => token + String(gaps.next().value)).join('') };
});
const tomlFile = fc.tuple(TABLES, fc.constantFrom('', '\n', '\n# Mine.\n\n')).map(([members, gap]) => ({
  members,
  text: Object.entries(members).reduce((text, [key, value]) => text + stringify({ s: { [key]: value } }) + gap, ''),
}));
const BODY = TEXT.map((text) => text.trim());
const markdownFile = fc.tuple(fc.dictionary(KEY, BODY), mixOf('Mine.', '\n', '<!-- x -->')).map(([members, gap]) => ({
  members,
  text: Object.entries(members).reduce(
    (text, [id, body]) => `${text}\n<!-- capstan:begin ${id} -->\n${body}\n<!-- capstan:end ${id} -->\n${gap}`,
    gap,
  ),
}));

it.each<[string, Editor, string[], fc.Arbitrary<{ members: object; text: string }>, fc.Arbitrary<unknown>]>([
  ['JSON', json, ['s'], jsonFile, TABLE],
  ['TOML', toml, ['s'], tomlFile, TABLE],
  ['Markdown', blocks, [], markdownFile, BODY],
])("edits to %s act as on a map, and keep the user's comments", (_, editor, parent, file, value) => {
  const edits = fc.array(fc.tuple(KEY, fc.option(value, { freq: 2 })), { minLength: 1, maxLength: 5 });
  fc.assert(
    fc.property(file, edits, fc.constantFrom('\n', '\r\n'), (file, edits, eol) => {
      const model = new Map(Object.entries(file.members));
      let text = file.text.replaceAll('\n', eol);
      // A comment between a key and its value goes with them.
      const comments = () => text.replace(/":(?:\/\* Mine| \/\/ Mine)/g, '').split('Mine').length;
      const before = comments();
      for (const [key, value] of edits) {
        if (value !== null) {
          model.set(key, value);
          text = editor.set(text, [...parent, key], value);
        } else if (model.delete(key)) text = editor.remove(text, [...parent, key]);
        const parsed: any = editor.parse(text);
        expect(parent.length > 0 ? (parsed.s ?? {}) : parsed).toEqual(Object.fromEntries(model));
        expect(comments()).toBe(before);
      }
    }),
    RUNS,
  );
});

it('bytes are refused, or written back as they were', () => {
  const mark = fc.constantFrom<number[]>([], [0xef, 0xbb, 0xbf], [0xff, 0xfe], [0xfe, 0xff]);
  const piece = fc.constantFrom<number[]>([0x61], [0x61, 0x0a], [0xc3, 0xa9], [0xef, 0xbb, 0xbf], [0xd8], [0]);
  fc.assert(
    fc.property(mark, fc.array(piece, { maxLength: 4 }), (mark, pieces) => {
      const bytes = Buffer.from([mark, ...pieces].flat());
      let stored;
      try {
        stored = readAs(bytes);
      } catch (error) {
        return String(error).includes('save it as UTF-8');
      }
      return stored.encode(stored.text).equals(bytes);
    }),
    RUNS,
  );
});
