import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar/header';
import { expect, it, onTestFinished } from 'vitest';
import { readArchive, Spool, tarBlocks, unwrap, zipOf } from './index.js';

const file = (path: string, content = 'x', executable = false) => ({ path, executable, content: Buffer.from(content) });
const tar = (...files: ReturnType<typeof file>[]) => buffer(tarBlocks(files));

async function read(archive: Buffer) {
  const folder = mkdtempSync(join(tmpdir(), 'capstan-archive-'));
  const spool = new Spool(join(folder, 'spool'), { bytes: 10_000, setting: 'limits.sourceBytes', entries: 5 });
  onTestFinished(() => {
    spool.close();
    rmSync(folder, { recursive: true });
  });
  writeFileSync(join(folder, 'archive'), archive);
  return spool.treeOf(await readArchive(join(folder, 'archive'), spool));
}

const FILES = [file('a/run.sh', 'echo', true), file(`${'é'.repeat(120)}.md`, 'long'), file('empty', '')];

it.each([
  ['zip', () => zipOf(FILES)],
  ['tar', () => tar(...FILES)],
  ['gzipped tar', async () => gzipSync(await tar(...FILES))],
])('reads back a %s', async (_, make) => {
  const tree = await read(await make());
  expect(
    await Promise.all(
      tree.entries.map(async ({ path, executable }: any) => ({ path, executable, content: await tree.read(path) })),
    ),
  ).toEqual(FILES);
});

// The registry caches these digests, so a change here needs a migration that empties archive_digests.
it('makes the same zip in every release', async () => {
  expect(
    createHash('sha256')
      .update(await zipOf(FILES))
      .digest('hex'),
  ).toMatchInlineSnapshot(`"2b81d67e600ebed79247e19b95fe4fa9cbab643be2dd42933811e45faee9b781"`);
});

it('keeps links as links, a hard one included', async () => {
  const link = (type: 'Link' | 'SymbolicLink', path: string, linkpath: string) => {
    const block = Buffer.alloc(512);
    new Header({ type, path, linkpath, size: 0, mode: 0o644 }).encode(block);
    return block;
  };
  const { entries } = await read(
    Buffer.concat([
      link('Link', 'a/hard', 'b/file'),
      link('SymbolicLink', 'a/soft', '/etc'),
      await tar(file('b/file')),
    ]),
  );
  expect(entries.slice(0, 2)).toEqual([
    { type: 'link', path: 'a/hard', target: '../b/file' },
    { type: 'link', path: 'a/soft', target: '/etc' },
  ]);
});

const renamed = async (from: string, to: string) =>
  Buffer.from((await zipOf([file(from)])).toString('latin1').replaceAll(from, to), 'latin1');

it.each([
  ['a parent path', () => tar(file('a/../../x')), /leads out/],
  ['an absolute path', () => tar(file('/etc/x')), /leads out/],
  ['a parent path with backslashes in a zip', () => renamed('aa/bb/x', '..\\..\\x'), /leads out/],
  ['too many bytes', async () => gzipSync(await tar(file('a', '0'.repeat(10_001)))), /limits\.sourceBytes/],
  ['too many bytes in a zip', () => zipOf([file('a', '0'.repeat(10_001))]), /limits\.sourceBytes/],
  ['too many entries', () => tar(...['1', '2', '3', '4', '5', '6'].map((name) => file(name))), /5 entries/],
  ['a cut between two files', async () => (await tar(file('a'), file('b'))).subarray(0, 1024), /cut short/],
  ['a cut zip', async () => (await zipOf(FILES)).subarray(0, 100), /damaged/],
  ['two layers of gzip', async () => gzipSync(gzipSync(await tar(file('a')))), /twice/],
  ['something else', () => Promise.resolve(Buffer.from('hello')), /not a zip/],
])('refuses %s', async (_, make, message) => {
  await expect(read(await make())).rejects.toThrow(message);
});

it('takes off a wrapper, but not a folder that says what it holds', () => {
  const paths = (...given: string[]) =>
    unwrap(given.map((path) => ({ type: 'link', path, target: '' }))).stored.map(({ path }) => path);
  expect([paths('repo-1/a', 'repo-1/b/c'), paths('agents/a.md'), paths('a/b', 'c')]).toEqual([
    ['a', 'b/c'],
    ['agents/a.md'],
    ['a/b', 'c'],
  ]);
});

it('does not take a tar for a zip by the name of its first file', async () => {
  expect((await read(await tar(file('PKG-INFO')))).entries).toMatchObject([{ path: 'PKG-INFO' }]);
});
