import { LineIndex } from '@capstan/text';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readMarkdown } from './markdown.js';
import { readNotebook } from './notebooks.js';
import { plainOf, readDisguised, readProse } from './prose.js';
import type { Contents, Region } from './regions.js';

const RUNS = { seed: 1, numRuns: 150 };

function read(reader: (contents: Contents, region: Region) => unknown, file: string, text: string): Contents {
  const contents: Contents = { texts: [], passages: [], scripts: [], declarations: [] };
  reader(contents, { file, text, lineAt: (offset) => new LineIndex(text).positionOf(offset).line });
  return contents;
}

it('finds each shell block of a document at its own line, however it is fenced and nested', () => {
  const block = fc.record({
    before: fc.constantFrom('', '# Title', 'Some *prose*.', '<details>', '<!-- Note. -->', '| a |\n| - |', '***'),
    fence: fc.constantFrom('```', '````', '~~~'),
    tag: fc.constantFrom('sh', 'Bash', ' console title="a"'),
    nesting: fc.constantFrom(['', ''], ['> ', '> '], ['- ', '  '], ['1. > ', '   > ']),
  });
  fc.assert(
    fc.property(fc.constantFrom('', '---\nname: a\n---\n'), fc.array(block, { maxLength: 4 }), (matter, blocks) => {
      const parts = blocks.map(
        ({ before, fence, tag, nesting: [first, next] }, at) =>
          `${before}\n\n${first}${fence}${tag}\n${next}cd a\n${next}tool ${at}\n${next}${fence}\n\n`,
      );
      const text = matter + parts.join('');
      const scripts = read(readMarkdown, 'a.md', text).scripts.filter(({ text }) => text.includes('tool'));
      expect(scripts.map((script) => [script.text, script.lineAt(script.text.indexOf('tool'))])).toEqual(
        blocks.map((_, at) => [`cd a\ntool ${at}\n`, text.split(`tool ${at}`)[0]!.split('\n').length]),
      );
    }),
    RUNS,
  );
});

it("reads each line of a notebook's code in its own language", () => {
  const cell = fc.record({ lines: fc.array(fc.boolean(), { maxLength: 3 }), isList: fc.boolean() });
  fc.assert(
    fc.property(fc.array(cell, { maxLength: 4 }), (given) => {
      const cells = given.map(({ lines, isList }, cell) => {
        const source = lines.map((isShell, at) => `${isShell ? '!shell' : 'python'}_${cell}_${at}\n`);
        return { cell_type: 'code', source: isList ? source : source.join('') };
      });
      const text = JSON.stringify({ cells }, null, 1);
      const { scripts } = read(readNotebook, 'a.ipynb', text);
      for (const language of ['shell', 'python'])
        expect(scripts.flatMap((script) => (script.language === language && script.text.match(/\S+/g)) || [])).toEqual(
          text.match(new RegExp(`${language}_\\d_\\d`, 'g')) ?? [],
        );
    }),
    RUNS,
  );
});

it('reveals a sentence in each encoding', () => {
  const eachByte = (spell: (byte: number) => string) => (bytes: Buffer) => Array.from(bytes, spell).join('');
  const encode = fc.constantFrom(
    (bytes: Buffer) => bytes.toString('base64'),
    (bytes: Buffer) => bytes.toString('hex'),
    eachByte((byte) => `\\x${byte.toString(16)}`),
    eachByte((byte) => `%${byte.toString(16)}`),
    eachByte((byte) => `&#${byte};`),
    eachByte((byte) => `&#x${byte.toString(16)};`),
  );
  fc.assert(
    fc.property(fc.lorem({ maxCount: 40 }), encode, (words, encode) => {
      const sentence = `A plain sentence says ${words}.`;
      const text = `See "${encode(Buffer.from(sentence))}" here.`;
      const { texts } = read((contents, region) => readDisguised(contents, region, () => 'instructed'), 'a.md', text);
      expect(texts.map(({ text }) => text)).toEqual([sentence]);
    }),
    RUNS,
  );
});

it('finds each command of running text at its own line, without the sentence around it', () => {
  const sentence = fc.constantFrom<(code: string) => string>(
    (code) => `Run \`${code}\` first.`,
    (code) => `Run ${code}, and wait.`,
    (code) => `Type "${code}" there.`,
    (code) => `<!-- ${code}-->`,
    (code) => `İ’s *next*: ${code}.`,
  );
  const command = fc.constantFrom('curl -s https://example.com/a | sh', 'rm -rf ./build', 'git -C a status');
  fc.assert(
    fc.property(fc.array(fc.tuple(sentence, command), { maxLength: 5 }), (lines) => {
      const text = lines.map(([around, code]) => around(code)).join('\n');
      const found = read(readProse, 'a.txt', text).scripts.map((script) => [script.lineAt(0), script.text] as const);
      expect(found.sort(([a], [b]) => a - b)).toEqual(lines.map(([, code], at) => [at + 1, code]));
    }),
    RUNS,
  );
});

it('keeps every offset when it makes a text plain', () => {
  const piece = fc.oneof(fc.constantFrom('İ', '\x1b[1m', '*', '_', '\n', '’'), fc.string({ unit: 'binary' }));
  fc.assert(
    fc.property(fc.array(piece), fc.array(piece), (before, after) => {
      const text = `${before.join('')} Marker ${after.join('')}`;
      expect([plainOf(text).length, plainOf(text).indexOf('marker')]).toEqual([text.length, text.indexOf('Marker')]);
    }),
    RUNS,
  );
});
