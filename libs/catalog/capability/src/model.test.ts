import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import {
  assignVersion,
  byPrecedence,
  contentDigest,
  formatReference,
  namespaceOfRepository,
  parseReference,
  versionDigest,
} from './index.js';

describe('a version digest', () => {
  const a = { path: 'a', digest: contentDigest('one'), executable: false };
  const b = { path: 'b', digest: contentDigest('two'), executable: true };

  it('has the documented encoding, whatever the order', () => {
    const expected = createHash('sha256').update(`644 ${a.digest} a\0${755} ${b.digest} b\0`).digest('hex');
    expect(versionDigest([b, a])).toBe(`sha256:${expected}`);
  });

  it('changes with a path, a byte or an executable bit', () => {
    const variants = [a, { ...a, path: 'c' }, { ...a, digest: b.digest }, { ...a, executable: true }];
    expect(new Set(variants.map((file) => versionDigest([file]))).size).toBe(4);
  });
});

it.each([
  [undefined, [], '0.0.0+0123456789ab'],
  ['1.2.0', [], '1.2.0'],
  ['1.2.0', ['1.2.0'], '1.2.0+0123456789ab'],
  ['1.2.0+rc', ['1.2.0+rc'], '1.2.0+rc.0123456789ab'],
])('declared %s with %j taken becomes %s', (declared, taken, expected) => {
  expect(assignVersion(declared, 'sha256:0123456789abcdef', new Set(taken))).toBe(expected);
});

it('ranks the highest version first, then the newest', () => {
  const oldestFirst = ['1.10', '2.0.0-beta.1', '1.9.0', '1.9.0+abc', 'autumn', '0.0.0+a'];
  const ranked = oldestFirst.map((version, time) => ({ version, publishedAt: new Date(time) })).sort(byPrecedence);
  expect(ranked.map(({ version }) => version)).toEqual([
    '2.0.0-beta.1',
    '1.10',
    '1.9.0+abc',
    '1.9.0',
    '0.0.0+a',
    'autumn',
  ]);
});

it('reads and writes references', () => {
  expect(parseReference('skill:io.github.acme/tidy@1.0.0+abc')).toEqual({
    kind: 'skill',
    namespace: 'io.github.acme',
    name: 'tidy',
    version: '1.0.0+abc',
  });
  for (const text of ['tidy', 'skill:tidy', 'a.b/tidy@latest'])
    expect(formatReference(parseReference(text))).toBe(text);
  for (const text of ['', 'a/b/c', 'a@', 'tool:a/b']) expect(() => parseReference(text)).toThrow(/is not a/);
});

it.each([
  ['github.com', '/Acme/skills.git', 'io.github.acme'],
  ['git.example.com', '/a_team/tools/skills', 'com.example.git.a-team.tools'],
  ['127.0.0.1', '/a/b', undefined],
  ['localhost', '/a/b', undefined],
])('%s%s has the namespace %s', (host, path, expected) => {
  expect(namespaceOfRepository(host, path)).toBe(expected);
});
