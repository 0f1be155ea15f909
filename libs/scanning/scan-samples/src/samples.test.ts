import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '@capstan/locations';
import { afterAll, expect, it } from 'vitest';
import { readSampleList, readSamples } from './read.js';
import { shareOf } from './score.js';
import { withFolderOf } from './scratch.js';

const folder = mkdtempSync(join(tmpdir(), 'capstan-test-'));
afterAll(() => rmSync(folder, { recursive: true }));

function read(content: string | Buffer) {
  writeFileSync(join(folder, 'list.yaml'), content);
  return readSampleList(join(folder, 'list.yaml'));
}

it('expands markers, in any encoding of the file', () => {
  const list =
    '- id: 7\r\n  unsafe: true\r\n  files: { ./a.md: "g{{}}h {{u+e9}} {{hex:hi}} {{base64:hi}} {{u+110000}}" }\r\n';
  for (const content of [list, Buffer.from(`\uFEFF${list}`, 'utf16le')])
    expect(read(content)).toMatchObject([
      { name: '7', files: [{ path: 'a.md', content: Buffer.from('gh é 6869 aGk= {{u+110000}}') }] },
    ]);
});

it.each(['../a', '/a', 'a/../../b', '..\\a', 'C:a', '.{{}}./a', ''])('refuses the path "%s"', (path) => {
  expect(() => read(JSON.stringify([{ id: 'a', unsafe: true, files: { [path]: '' } }]))).toThrow('not a relative path');
});

it.each([
  [
    '- { id: a, unsafe: true, files: { a: b } }\n- { id: b, files: { a: b } }',
    ':2: Sample 2: unsafe: expected true or false',
  ],
  ['- { unsafe: true, files: { a: b } }', 'needs a name or an id'],
  ['- { id: a, unsafe: true }', 'needs files or tools'],
  ['a: b', 'must hold a list of samples'],
  ['- [', 'not valid YAML'],
])('names what is wrong in %j', (content, cause) => {
  expect(() => read(content)).toThrow(cause);
});

it('names a path that is both a file and a folder', async () => {
  const [sample] = read('- { id: ../a, unsafe: true, files: { a: b, a/b: c } }');
  await expect(withFolderOf(sample!, () => Promise.resolve())).rejects.toThrow('"a/b" of ../a cannot be written');
});

it('reads the samples that come with Capstan', () => {
  const labels = readSamples(packagePath('test/benchmarks/samples')).map(({ unsafe }) => unsafe);
  expect(new Set(labels)).toEqual(new Set([true, false]));
});

it("gives Wilson's intervals", () => {
  expect(
    [shareOf(81, 263), shareOf(0, 20), shareOf(20, 20)].map(({ interval }) =>
      interval.map((bound) => Number(bound.toFixed(4))),
    ),
  ).toEqual([
    [0.2553, 0.3662],
    [0, 0.1611],
    [0.8389, 1],
  ]);
});
