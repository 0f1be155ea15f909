import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { detectAdapter, SOURCE_ADAPTERS } from './index.js';

const describeLocation = (location: string, ref?: string) => {
  const adapter = detectAdapter(location);
  return { type: adapter.type, ...adapter.describe({ location, ref }) };
};

it('has one adapter for each folder', () => {
  const folders = readdirSync(import.meta.dirname, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(
    Object.values(SOURCE_ADAPTERS)
      .map(({ type }) => type)
      .sort(),
  ).toEqual(folders.map(({ name }) => name));
});

it.each([
  ['https://github.com/acme/skills', { type: 'git', namespace: 'io.github.acme', isLocal: false }],
  ['git@github.com:acme/skills.git', { type: 'git', namespace: 'io.github.acme', isLocal: false }],
  ['ssh://git@git.example.com:2222/a/b.git', { type: 'git', namespace: 'com.example.git.a', isLocal: false }],
  ['FILE:///srv/skills', { type: 'git', isLocal: true }],
  ['/srv/skills.git', { type: 'git', location: 'file:///srv/skills.git', isLocal: true }],
  ['/srv/skills/', { type: 'folder', location: '/srv/skills', isLocal: true }],
])('reads %s', (location, expected) => {
  expect(describeLocation(location)).toMatchObject(expected);
});

it.each([
  ['ext::sh -c id'],
  ['--upload-pack=id.git'],
  ['ssh://-oProxyCommand=id/repo'],
  ['https://user:hunter2@example.invalid/a.git'],
  ['https://hunter2@example.invalid/a.git'],
  ['ftp://example.invalid/a.git'],
  ['relative/folder/here'],
  ['https://example.invalid/a.git', '--upload-pack=id'],
  ['https://example.invalid/a.git', 'main:refs/heads/x'],
])('refuses %s %s', (location, ref?: string) => {
  expect(() => describeLocation(location, ref)).toThrow(
    expect.objectContaining({ code: 'invalid_request', message: expect.not.stringContaining('hunter2') }),
  );
});
