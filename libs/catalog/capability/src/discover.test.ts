import { readdirSync } from 'node:fs';
import type { TreeEntry } from '@capstan/file-tree';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { discover } from './discover.js';
import { KIND_READERS } from './kinds/index.js';

const LIMITS = {
  capabilityFiles: 10,
  capabilityBytes: 10_000,
  frontMatterBytes: 2000,
  sourceCapabilities: 5,
  sourceBytes: 100_000,
};
const CLEAN = '---\nname: tidy\ndescription: Use when files pile up.\n---\nBody\n';

function read(files: Record<string, string | Buffer>, more: TreeEntry[] = []) {
  const entries = Object.entries(files).map(([path, content]) => ({
    type: 'file' as const,
    path,
    size: Buffer.byteLength(content),
    executable: false,
  }));
  const tree = { entries: [...entries, ...more], read: (path: string) => Promise.resolve(Buffer.from(files[path]!)) };
  return discover(tree, { limits: LIMITS, rootName: 'root' });
}

const readOne = (content: string | Buffer) => read({ 'tidy/SKILL.md': content });

it('has one reader for each file in kinds/', () => {
  const files = readdirSync(new URL('kinds', import.meta.url)).filter(
    (name) => !/^(index|kind-reader)\.|\.test\./.test(name),
  );
  expect(KIND_READERS.map(({ kind }) => `${kind}.ts`).sort()).toEqual(files);
});

describe('a skill as people save it', () => {
  it.each([
    ['a byte-order mark', `\uFEFF${CLEAN}`],
    ['no-break spaces', CLEAN.replaceAll(': ', ':\u00A0')],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
    ['blank lines first and spaces after the dashes', `\n\n${CLEAN.replaceAll('---', '--- ')}`],
    ['a block scalar', '---\nname: tidy\ndescription: >\n  Use when\n  files pile up.\n---'],
    [
      'values that YAML refuses',
      '---\nname: tidy\nglobs: **/*\nargument-hint: [a] [b]\ndescription: Use when files pile up.\nnote: see: this\n---\n',
    ],
    ['tabs', '---\nname: tidy\nmetadata:\n\tauthor: a\ndescription: Use when files pile up.\n---\n'],
  ])('reads the same with %s', async (_, content) => {
    expect(await readOne(content)).toMatchObject({
      problems: [],
      entries: [{ name: 'tidy', description: 'Use when files pile up.' }],
    });
  });

  it('keeps an unquoted colon, dashes inside a value, and a version as written', async () => {
    const { entries } = await readOne(
      '---\nname: tidy\ndescription: Use when: a --- b\n  and more\nmetadata:\n  version: 1.10\n---\n',
    );
    expect(entries).toMatchObject([{ description: 'Use when: a --- b and more', version: '1.10' }]);
  });

  it('warns where it had to choose', async () => {
    expect(await readOne('---\nname: My Skill/v2\ndescription: d\nversion: ^1\n---\n')).toMatchObject({
      entries: [{ name: 'My-Skill-v2', version: undefined }],
      problems: [
        { severity: 'warning', line: 2 },
        { severity: 'warning', line: 4 },
      ],
    });
    expect((await read({ 'SKILL.md': '---\ndescription: d\n---' })).entries).toMatchObject([
      { name: 'root', path: '' },
    ]);
  });
});

it.each([
  ['# Title\n', 1, /does not begin with front matter/],
  ['\n---\nname: a\n', 2, /no closing/],
  ['---\nname: a\n---\n', 1, /no "description"/],
  ['---\nname: a\ndescription:\n  - b\n---\n', 3, /must be text/],
  ['---\nname: a\ndescription: "open\n---\n', 3, /not valid YAML/],
  ['---\nname: a\ndescription: [open\n---\n', 3, /not valid YAML/],
  ['---\n- a\n---\n', 2, /key: value/],
  [`---\ndescription: ${'x'.repeat(2000)}\n---\n`, 1, /limits\.frontMatterBytes/],
  [CLEAN + 'x'.repeat(10_000), undefined, /limits\.capabilityBytes/],
])('reports a malformed skill with its line and cause: %#', async (content, line, message) => {
  expect(await readOne(content)).toMatchObject({
    entries: [],
    unreadPaths: ['tidy'],
    problems: [{ severity: 'error', file: 'tidy/SKILL.md', line, message: expect.stringMatching(message) }],
  });
});

it('finds skills in dot folders, in lower case and inside other skills, and not twice through a link', async () => {
  const link: TreeEntry = { type: 'link', path: 'alias', target: 'outer' };
  const { entries } = await read(
    { '.agents/a/skill.md': CLEAN, 'outer/SKILL.md': CLEAN, 'outer/inner/SKILL.md': CLEAN },
    [link],
  );
  expect(entries.map(({ path, files }) => [path, files.length])).toEqual([
    ['.agents/a', 1],
    ['outer', 2],
    ['outer/inner', 1],
  ]);
});

it('refuses a source with too many capabilities before reading any', async () => {
  await expect(read(Object.fromEntries([1, 2, 3, 4, 5, 6].map((n) => [`${n}/SKILL.md`, ''])))).rejects.toThrow(
    /limits\.sourceCapabilities/,
  );
});

it('gives an entry or an error for any front matter', async () => {
  const pieces = fc.constantFrom(
    'name',
    'description',
    ': ',
    '\n',
    '  ',
    '\t',
    '"',
    "'",
    '[',
    ']',
    '{',
    '*a',
    '&a ',
    '|',
    '- ',
    '#',
    '\0',
    'é',
    '!!binary ',
    '<<',
    '? ',
  );
  await fc.assert(
    fc.asyncProperty(fc.array(pieces, { maxLength: 25 }), async (parts) => {
      const { entries, problems } = await readOne(`---\ndescription: ${parts.join('')}\n---\n`);
      expect(entries.length + problems.filter(({ severity }) => severity === 'error').length).toBe(1);
      expect(JSON.stringify([entries, problems])).not.toContain('\\u0000');
    }),
    { seed: 1, numRuns: 1500 },
  );
});
