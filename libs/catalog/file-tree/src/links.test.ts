import { expect, it } from 'vitest';
import { TreeIndex } from './links.js';
import { isSafePath, type TreeEntry } from './tree.js';

function indexOf(files: string[], links: Record<string, string>) {
  const entries: TreeEntry[] = [
    ...files.map((path) => ({ type: 'file' as const, path, size: 1, executable: false })),
    ...Object.entries(links).map(([path, target]) => ({ type: 'link' as const, path, target })),
  ];
  return new TreeIndex({ entries, read: () => Promise.resolve(Buffer.alloc(1)) });
}

it.each([
  ['../shared/file', 'entry'],
  ['../shared', 'folder'],
  ['../alias/file', 'entry'],
  ['../../outside', 'outside'],
  ['/etc/passwd', 'outside'],
  // `up` is the root, so its parent is outside although the text looks harmless.
  ['up/..', 'outside'],
  ['nothing', 'missing'],
  ['link', 'loop'],
])('a link to %s resolves as %s', (target, type) => {
  expect(indexOf(['shared/file'], { alias: 'shared', 'a/up': '..', 'a/link': target }).resolve('a/link').type).toBe(
    type,
  );
});

it('walks through folder links, and stops at cycles', () => {
  const index = indexOf(['a/file', 'b/other'], { 'a/to-b': '../b', 'b/to-a': '../a', 'a/root': '..' });
  expect([...index.walk('a')].map(({ path, resolution }) => `${path} ${resolution.type}`)).toEqual([
    'file entry',
    'root loop',
    'to-b/other entry',
    'to-b/to-a loop',
  ]);
});

it('tells safe paths from those that could write elsewhere', () => {
  expect(['a/b.md', '.github/x', 'é ü/..a'].filter(isSafePath)).toHaveLength(3);
  expect(['../a', 'a//b', '/a', 'a\\b', 'C:a', 'a/.GIT/config', 'a\nb', ''].filter(isSafePath)).toEqual([]);
});
