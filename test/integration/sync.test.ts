import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { contentDigest, versionDigest } from '@capstan/capability';
import { collect, settle } from '@capstan/client';
import { readFolder } from '@capstan/file-tree';

import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { git, makeFolder, Repository, skill, writeFiles } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { startStack, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({
    settings: {
      sync: { tickSeconds: 0.5, idleTimeoutSeconds: 8 },
      limits: { capabilityFiles: 20, sourceBytes: 5_000_000 },
    },
  });
});
afterAll(() => stack.stop());

const summary = async (source: string) =>
  (await stack.list(source)).map(
    ({ name, version, status }) => `${name} ${version.replace(/\+\w{12}$/, '+…')} ${status}`,
  );

describe('a git source', () => {
  it('stores what a folder with the same files gives, with its provenance', async () => {
    const repository = new Repository();
    const longPath = `docs/${'très-long-'.repeat(12)}.md`;
    writeFiles(repository.folder, {
      'tools/tidy/SKILL.md': skill('tidy'),
      'tools/tidy/run.sh': 'echo tidy\n',
      'tools/tidy/empty': '',
      [`tools/tidy/${longPath}`]: 'x',
      LICENSE: 'ours',
    });
    writeFiles(repository.folder, { 'tools/tidy/data.bin': Buffer.alloc(3_000_000, 1) });
    chmodSync(join(repository.folder, 'tools/tidy/run.sh'), 0o755);
    symlinkSync('../../LICENSE', join(repository.folder, 'tools/tidy/LICENSE'));
    const commit = repository.commit();
    await stack.add('from-git', repository.url);
    await stack.add('from-folder', repository.folder);

    const shown = await stack.admin.capability('local.from-git/tidy');
    expect(shown).toMatchObject({
      admission: 'admitted',
      provenance: { source: 'from-git', commit, path: 'tools/tidy' },
    });
    expect(shown.version).toBe(`0.0.0+${shown.digest.slice(7, 19)}`);
    expect((await stack.admin.capability('local.from-folder/tidy')).digest).toBe(shown.digest);

    const archive = await stack.admin.archive(shown.ref);
    const unpacked = makeFolder();
    execFileSync('tar', ['-xzf', '-', '-C', unpacked], { input: archive });
    const files = (await readFolder(unpacked)).entries.map((entry: any) => ({
      ...entry,
      digest: contentDigest(readFileSync(join(unpacked, entry.path))),
    }));
    expect(files.map(({ path }) => path).sort()).toEqual([
      'LICENSE',
      'SKILL.md',
      'data.bin',
      longPath,
      'empty',
      'run.sh',
    ]);
    expect(versionDigest(files)).toBe(shown.digest);
    expect(Buffer.compare(await stack.admin.archive(shown.ref), archive)).toBe(0);
  });

  it('follows changes, removals and returns, and keeps every version', async () => {
    const first = { 'a/SKILL.md': skill('a', { version: '1.0.0' }), 'b/SKILL.md': skill('b') };
    const repository = Repository.of(first);
    expect((await stack.add('history', repository.url)).run).toMatchObject({
      reason: 'first-sync',
      counts: { added: 2 },
    });
    expect((await stack.resync('history')).run).toMatchObject({
      reason: 'up-to-date',
      counts: { added: 0, updated: 0, unchanged: 2, deleted: 0 },
    });

    repository.commit({ 'a/SKILL.md': skill('a', { version: '1.0.0', body: 'Changed.' }), b: null });
    expect((await stack.resync('history')).run).toMatchObject({ counts: { updated: 1, deleted: 1 } });
    expect(await summary('history')).toEqual(['a 1.0.0+… active', 'b 0.0.0+… deleted']);
    expect((await stack.admin.search('b')).items.map(({ name }) => name)).not.toContain('b');
    await expect(stack.admin.archive('local.history/b')).rejects.toMatchObject({ code: 'not_found' });

    repository.commit(first);
    await stack.resync('history');
    expect(await summary('history')).toEqual(['a 1.0.0 active', 'b 0.0.0+… active']);
    expect(await collect(stack.admin.versions('local.history/a'))).toHaveLength(2);
    await expect(stack.sql("UPDATE registry.versions SET digest = 'x'")).rejects.toThrow(/immutable/);
  });

  it('reads a branch, a tag or a commit', async () => {
    const repository = new Repository();
    const commit = repository.commit({ 'SKILL.md': skill('pinned', { version: '1.0.0' }) });
    git(repository.folder, 'tag', '--annotate', '--message=one', 'v1');
    git(repository.folder, 'branch', 'old');
    repository.commit({ 'SKILL.md': skill('pinned', { version: '2.0.0' }) });
    for (const [name, ref] of Object.entries({ tag: 'v1', branch: 'old', commit })) {
      expect((await stack.add(name, repository.url, { ref })).run.commit).toBe(commit);
      expect(await summary(name)).toEqual(['pinned 1.0.0 active']);
    }
    expect((await stack.add('no-ref', repository.url, { ref: 'nope' })).run.error).toContain('no branch or tag "nope"');
  });

  it('costs one listing over HTTP while it is unchanged', async () => {
    const repository = Repository.of({ 'a/SKILL.md': skill('a') });
    git(repository.folder, 'update-server-info');
    const requests: string[] = [];
    const url = await serveHttp((request, response) => {
      const path = request.url!.replace(/\?.*/, '');
      requests.push(path);
      try {
        response.end(readFileSync(join(repository.folder, '.git', path)));
      } catch {
        response.writeHead(404).end();
      }
    });
    expect((await stack.add('over-http', url)).run.counts).toMatchObject({ added: 1 });
    requests.length = 0;
    expect((await stack.resync('over-http')).run.reason).toBe('up-to-date');
    expect(requests).toEqual(['/info/refs', '/HEAD']);
  });
});

describe('a bad entry', () => {
  it('is reported with file, line and cause, and costs neither its neighbours nor its last good version', async () => {
    const folder = makeFolder({
      'good/SKILL.md': skill('good'),
      'breaks/SKILL.md': skill('breaks', { version: '1.0.0' }),
    });
    await stack.add('mixed', folder);
    writeFiles(folder, {
      'breaks/SKILL.md': '---\nname: breaks\ndescription: fine\nname: twice\n---\n',
      'bare/SKILL.md': '# No front matter\n',
      'escapes/SKILL.md': skill('escapes'),
      'new/SKILL.md': skill('new'),
      'huge/SKILL.md': skill('huge'),
      ...Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`huge/${n}.txt`, 'x'])),
    });
    symlinkSync('/etc/hostname', join(folder, 'escapes/host'));

    const { run } = await stack.resync('mixed');
    expect(run.status).toBe('succeeded');
    expect(run.problems).toEqual([
      { severity: 'error', file: 'bare/SKILL.md', line: 1, message: expect.stringContaining('front matter') },
      { severity: 'error', file: 'breaks/SKILL.md', line: 4, message: expect.stringContaining('unique') },
      { severity: 'error', file: 'escapes/host', message: 'The link leads out of the source.' },
      { severity: 'error', file: 'huge/SKILL.md', message: expect.stringContaining('limits.capabilityFiles') },
    ]);
    expect(await summary('mixed')).toEqual(['breaks 1.0.0 active', 'good 0.0.0+… active', 'new 0.0.0+… active']);
  });
});

describe('a source that fails', () => {
  it('keeps its entries when it is gone, empty or too large', async () => {
    const folder = makeFolder({ 'a/SKILL.md': skill('kept') });
    await stack.add('fragile', folder);

    renameSync(folder, `${folder}-away`);
    expect((await stack.resync('fragile')).run).toMatchObject({ status: 'failed', error: `${folder} does not exist.` });
    writeFiles(folder, { 'README.md': 'nothing' });
    expect((await stack.resync('fragile')).run.problems).toMatchObject([
      { message: expect.stringContaining('nothing was removed') },
    ]);
    writeFiles(folder, { 'b/SKILL.md': skill('big'), 'b/blob': Buffer.alloc(5_000_001) });
    expect((await stack.resync('fragile')).run.error).toContain('limits.sourceBytes');
    expect(await stack.list('fragile', false)).toMatchObject([{ name: 'kept' }]);
  });

  it('ends by its deadline when the server is silent, and holds up no other source', async () => {
    let openConnections = 0;
    const url = await serveHttp((request) => {
      openConnections++;
      request.socket.on('close', () => openConnections--);
    });
    const silent = [];
    for (let n = 0; n < 6; n++)
      silent.push((await stack.admin.addSource({ name: `silent-${n}`, location: `${url}/${n}.git` })).lastRun!);
    await expect.poll(() => openConnections).toBe(6);

    const healthy = await stack.add('healthy', makeFolder({ 'a/SKILL.md': skill('healthy') }));
    for (const started of silent) {
      const { run } = await settle(stack.admin, started);
      expect(run).toMatchObject({ status: 'failed', error: expect.stringMatching(/within 8 s|too slow/) });
      expect(run.finishedAt! > healthy.run.finishedAt!).toBe(true);
    }
    await expect.poll(() => openConnections).toBe(0);
  });

  it('applies nothing of a run that breaks half way, not even its events', async () => {
    await stack.sql("ALTER TABLE registry.versions ADD CONSTRAINT fault CHECK (description <> 'Trips the fault.')");
    const { run } = await stack.add(
      'atomic',
      makeFolder({ 'a/SKILL.md': skill('first'), 'z/SKILL.md': skill('last', { description: 'Trips the fault.' }) }),
    );
    await stack.sql('ALTER TABLE registry.versions DROP CONSTRAINT fault');
    expect(run.status).toBe('failed');
    expect(await stack.list('atomic')).toEqual([]);

    expect((await stack.resync('atomic')).run.counts).toMatchObject({ added: 2 });
    const published = () =>
      collect(
        stack.admin.audit.entries({ type: 'capstan.registry.version.published', subject: 'skill:local.atomic/first' }),
      );
    await expect.poll(published).toHaveLength(1);
  });
});

describe('sources', () => {
  it('sync on their schedule', async () => {
    const folder = makeFolder({ 'a/SKILL.md': skill('a') });
    await stack.add('scheduled', folder, { intervalSeconds: 1 });
    writeFiles(folder, { 'b/SKILL.md': skill('b') });
    await expect.poll(() => stack.list('scheduled', false)).toHaveLength(2);
    expect(await collect(stack.admin.runs('scheduled'))).toContainEqual(
      expect.objectContaining({ trigger: 'schedule', reason: 'data-changed' }),
    );

    await stack.admin.removeSource('scheduled');
    expect(await stack.list('scheduled', false)).toEqual([]);
    await stack.add('scheduled', folder);
    expect(await stack.list('scheduled', false)).toHaveLength(2);
  });

  it('never overwrite one another, and keep namesakes apart', async () => {
    const options = { namespace: 'com.acme' };
    await stack.add('one', makeFolder({ 'x/SKILL.md': skill('deploy', { body: 'One.' }) }), options);
    await stack.add(
      'two',
      makeFolder({ 'plugins/web/deploy/SKILL.md': skill('deploy'), 'plugins/api/deploy/SKILL.md': skill('deploy') }),
      options,
    );
    const candidates = ['skill:com.acme.two.api/deploy', 'skill:com.acme.two.web/deploy', 'skill:com.acme/deploy'];
    await expect(stack.admin.capability('deploy')).rejects.toMatchObject({
      code: 'ambiguous_reference',
      details: { candidates: expect.arrayContaining(candidates) },
    });
    expect((await stack.admin.capability('com.acme/deploy')).source).toBe('one');
    await expect(stack.admin.addSource({ name: 'one', location: makeFolder() })).rejects.toMatchObject({
      code: 'conflict',
    });
  });
});
