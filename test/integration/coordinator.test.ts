import { createHmac } from 'node:crypto';
import { collect, settle } from '@capstan/client';
import { policy } from '@capstan/policy-service';
import { registry } from '@capstan/registry-service';
import { startHost } from '@capstan/runtime';
import { scanner } from '@capstan/scanner-service';
import { sync } from '@capstan/sync-service';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { makeFolder, Repository, skill, writeFiles } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { plugin, server } from '../support/samples.js';
import { startStack, testLog, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ withRedis: true, settings: { sync: { tickSeconds: 0.5 } } });
});
afterAll(() => stack.stop());

const names = async (source: string) => (await stack.list(source, false)).map(({ name }) => name);
const tagged = (name: string, tags: string) => `---\nname: ${name}\ndescription: d\ntags: [${tags}]\n---\n`;

it('names the reason for each run and skip', async () => {
  const repository = Repository.of({ 'a/SKILL.md': skill('a') });
  await stack.add('reasons', repository.url);
  await stack.resync('reasons');
  await stack.resync('reasons', { force: true });
  await stack.change('reasons', { filter: { names: { exclude: ['z*'] } } });
  repository.commit({ 'b/SKILL.md': skill('b') });
  await stack.resync('reasons');
  const runs = await collect(stack.admin.runs('reasons'));
  expect(runs.reverse().map(({ status, reason }) => `${status} ${reason}`)).toEqual([
    'succeeded first-sync',
    'skipped up-to-date',
    'succeeded manual',
    'succeeded filter-changed',
    'succeeded manual',
  ]);
});

it('filters by name and tag, with exclusion winning, and never lets a bundle smuggle a member in', async () => {
  const folder = makeFolder({
    'web-lint/SKILL.md': tagged('web-lint', 'stable'),
    'web-beta/SKILL.md': tagged('web-beta', 'stable, Beta'),
    'db/SKILL.md': tagged('db', 'stable'),
    'kit/plugin.json': plugin('kit'),
    'kit/skills/inner/SKILL.md': skill('inner'),
  });
  const { run } = await stack.add('filtered', folder, {
    filter: { names: { include: ['*/web-*'] }, tags: { include: ['stable'], exclude: ['beta'] } },
  });
  expect([await names('filtered'), run.counts!.filtered]).toEqual([['web-lint'], 4]);

  await stack.change('filtered', { filter: { names: { include: ['kit'] } } });
  expect(await names('filtered')).toEqual(['kit', 'inner']);
  const excluded = await stack.change('filtered', { filter: { names: { exclude: ['inner', 'web*'] } } });
  expect(await names('filtered')).toEqual(['db']);
  expect(excluded.run.problems).toMatchObject([{ message: expect.stringContaining('excludes its member "inner"') }]);
});

it('keeps conditions, and backs off while a source fails', async () => {
  const folder = makeFolder({ 'a/SKILL.md': skill('a'), 'bad/SKILL.md': 'no front matter' });
  await stack.add('health', folder, { intervalSeconds: 86_400 });
  const state = async () => {
    const { conditions, nextRunAt, lastRun } = await stack.admin.source('health');
    return {
      ...Object.fromEntries(conditions.map(({ type, status }) => [type, status])),
      delay: (Date.parse(nextRunAt) - Date.parse(lastRun!.finishedAt!)) / 1000,
    };
  };
  const near = (seconds: number) => expect.toSatisfy((delay: number) => Math.abs(delay - seconds) <= seconds * 0.11);
  expect(await state()).toEqual({ available: true, valid: false, synced: true, delay: near(86_400) });

  writeFiles(folder, { '.': null });
  for (const delay of [30, 60]) {
    await stack.resync('health');
    expect(await state()).toEqual({ available: false, valid: false, synced: false, delay: near(delay) });
  }
  writeFiles(folder, { 'a/SKILL.md': skill('a') });
  await stack.resync('health');
  expect(await state()).toEqual({ available: true, valid: true, synced: true, delay: near(86_400) });
});

it('runs a source once at a time over several workers, and loses no request', async () => {
  const second = await startHost({
    services: [policy, registry, scanner, sync],
    settings: stack.settings,
    log: testLog(),
  });
  onTestFinished(() => second.stop());
  const held: (() => void)[] = [];
  const upstream = { version: '1.0.0', isSlow: true, open: 0, mostOpen: 0 };
  const url = await serveHttp((_, response) => {
    upstream.mostOpen = Math.max(upstream.mostOpen, ++upstream.open);
    const body = JSON.stringify(server('com.acme/busy', upstream.version));
    const answer = () => response.end(body, () => upstream.open--);
    if (upstream.isSlow) held.push(answer);
    else answer();
  });
  await stack.admin.addSource({ name: 'busy', location: `${url}/server.json` });
  await expect.poll(() => held).toHaveLength(1);

  upstream.version = '2.0.0';
  const requests = await Promise.all([1, 2, 3, 4].map(() => stack.admin.syncSource('busy')));
  expect(requests.map(({ reason }) => reason).sort()).toEqual([
    'already-running',
    'already-running',
    'already-running',
    undefined,
  ]);
  // Time for both workers to try the waiting run more than once.
  await new Promise((resolve) => setTimeout(resolve, 3000));
  upstream.isSlow = false;
  held[0]!();

  await settle(
    stack.admin,
    requests.find(({ reason }) => reason)!,
  );
  expect(await stack.list('busy')).toMatchObject([{ version: '2.0.0' }]);
  expect(upstream.mostOpen).toBe(1);
});

it('syncs on a signed push, and on nothing else', async () => {
  const repository = Repository.of({ 'a/SKILL.md': skill('a') });
  await stack.add('pushed', repository.url);
  const old = await stack.admin.createWebhook('pushed');
  const { url, secret } = await stack.admin.createWebhook('pushed');
  const body = '{ "ref": "refs/heads/main" }';
  const signed = (key: string, text = body) => ({
    'x-hub-signature-256': `sha256=${createHmac('sha256', key).update(text).digest('hex')}`,
  });
  const push = async (headers: object) =>
    (await fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/json', ...headers } })).status;

  for (const headers of [{}, signed(old.secret), signed(secret, '{}'), { 'x-gitlab-token': '' }])
    expect(await push(headers)).toBe(401);
  expect(await collect(stack.admin.runs('pushed'))).toHaveLength(1);

  repository.commit({ 'b/SKILL.md': skill('b') });
  expect(await push(signed(secret))).toBe(202);
  await expect
    .poll(async () => (await stack.admin.source('pushed')).lastRun)
    .toMatchObject({ trigger: 'webhook', reason: 'data-changed' });
  expect(await push({ 'x-gitlab-token': secret })).toBe(202);
});

it("does not bring a removed source's versions back under a new source of its name", async () => {
  await stack.add('reused', makeFolder({ 'a/SKILL.md': skill('deploy', { version: '9.0.0' }) }));
  await stack.admin.removeSource('reused');
  await stack.add('reused', makeFolder({ 'a/SKILL.md': skill('deploy', { version: '1.0.0' }) }));
  expect(await stack.list('reused')).toMatchObject([{ version: '1.0.0' }]);
  await expect(stack.admin.archive('local.reused/deploy@9.0.0')).rejects.toMatchObject({ code: 'not_found' });
});
