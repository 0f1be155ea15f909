// Faults that `capstan up` must get over by itself, and must report for as long as they last.
import { spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CapstanClient } from '@capstan/client';
import { unpackDebianPackages } from '@capstan/embedded-infra';
import { expect, it, onTestFinished } from 'vitest';
import { makeFolder, skill, writeFiles } from '../support/files.js';
import { cleanEnv, CLI, cliJson, launch } from '../support/processes.js';
import { toolCall } from '../support/requests.js';

async function up(dataDir: string, env: NodeJS.ProcessEnv = {}, wrapper: string[] = []) {
  const command = [...wrapper, process.execPath, CLI, 'up', '--json', '--port', '0', '--grpc-port', '0'];
  const child = launch(command[0]!, [...command.slice(1), '--data-dir', dataDir], { env: cleanEnv(env) });
  onTestFinished(async () => void (await child.stop()));
  const { url, token } = JSON.parse(await child.waitFor(/\n/));
  const client = new CapstanClient({ url, token, timeoutMs: 10_000 });
  const answered: string[] = [];
  return {
    child,
    client,
    status: () => cliJson(['status'], cleanEnv({ CAPSTAN_URL: url, CAPSTAN_TOKEN: token })),
    readiness: async () => (await fetch(`${url}/readyz`)).status,
    decides: () =>
      client.decide(toolCall('a', { note: 'word '.repeat(1000) })).then(
        ({ id }) => answered.push(id) > 0,
        () => false,
      ),
    async unrecorded() {
      const pages = await Promise.all(answered.map((decisionId) => client.audit.page({ decisionId })));
      return pages.filter(({ items }) => items.length !== 1).length;
    },
  };
}
type Site = Awaited<ReturnType<typeof up>>;

async function expectRecovery(site: Site) {
  await expect.poll(site.decides).toBe(true);
  await expect.poll(site.readiness).toBe(200);
  await expect.poll(() => site.unrecorded()).toBe(0);
}

/** Runs a command with a small disk at a folder, which only that command sees. PostgreSQL will not run as a mapped root. */
function onSmallDisk(folder: string): string[] {
  const [user, group] = [process.getuid!(), process.getgid!()];
  const asSelf = user === 0 ? '' : `unshare --map-user=${user} --map-group=${group}`;
  const script = `mount -t tmpfs -o size=200m,mode=755 tmpfs "$0" && exec ${asSelf} "$@"`;
  return ['unshare', '--mount', ...(user === 0 ? [] : ['--map-root-user']), 'sh', '-c', script, folder];
}

it('says that it is not ready while the disk is full, and decides again once it is freed', async ({ skip }) => {
  const disk = makeFolder();
  const [program, ...args] = onSmallDisk(disk);
  skip(spawnSync(program!, [...args, 'true']).status !== 0, 'This machine does not allow a mount namespace.');
  chmodSync(disk, 0o755);
  const site = await up(join(disk, 'data'), {}, onSmallDisk(disk));
  expect(await site.decides()).toBe(true);

  const filler = `/proc/${site.child.pid}/root${disk}/filler`;
  expect(() => writeFileSync(filler, Buffer.alloc(200 << 20))).toThrow('ENOSPC');
  await expect.poll(site.decides, { interval: 10 }).toBe(false);
  expect(await site.readiness()).toBe(503);

  rmSync(filler);
  await expectRecovery(site);
});

it.each([
  ['NATS', 'nats.pid'],
  ['PostgreSQL', 'postgres/data/postmaster.pid'],
])('replaces a %s that hangs', async (_, pidFile) => {
  const dataDir = makeFolder();
  const site = await up(dataDir);
  const pidOf = () => parseInt(readFileSync(join(dataDir, pidFile), 'utf8').replace(/^\D*/, ''));
  expect(await site.decides()).toBe(true);

  const hung = pidOf();
  process.kill(hung, 'SIGSTOP');
  if (pidFile === 'nats.pid') await expect.poll(site.readiness).toBe(503);
  await expect.poll(pidOf).not.toBe(hung);
  await expectRecovery(site);
});

it('restarts a NATS that has lost its folder', async () => {
  const dataDir = makeFolder();
  const site = await up(dataDir);
  const pidFile = () => readFileSync(join(dataDir, 'nats.pid'), 'utf8');
  const before = pidFile();
  rmSync(join(dataDir, 'nats/jetstream'), { recursive: true });
  await expect.poll(pidFile).not.toBe(before);
  await expectRecovery(site);
});

it.each(['while it runs', 'before a restart'])(
  'keeps its schedules after a clock that was a day ahead %s',
  async (when) => {
    const unpacked = await unpackDebianPackages('libfaketime', ['libfaketime']);
    const library = readdirSync(unpacked, { recursive: true, encoding: 'utf8' }).find((path) =>
      path.endsWith('/libfaketimeMT.so.1'),
    )!;
    const rule = (pattern: string) =>
      `rules: [{ id: r, severity: critical, pattern: ${pattern}, message: Not allowed. }]`;
    const folder = makeFolder({
      offset: '+0',
      'rules.yaml': rule('nothing-here'),
      'source/a/SKILL.md': skill('first', { body: 'Use badtool.' }),
    });
    const dataDir = makeFolder();
    const settings = {
      CAPSTAN_SCANNER_RULE_FILES: JSON.stringify([join(folder, 'rules.yaml')]),
      CAPSTAN_SYNC_INTERVAL_SECONDS: '2',
      CAPSTAN_SYNC_TICK_SECONDS: '1',
    };
    let site = await up(dataDir, {
      ...settings,
      LD_PRELOAD: join(unpacked, library),
      FAKETIME_TIMESTAMP_FILE: join(folder, 'offset'),
      FAKETIME_CACHE_DURATION: '1',
      FAKETIME_DONT_FAKE_MONOTONIC: '1',
    });
    const admissionOf = async (name: string) => (await site.client.capability(name)).admission;
    await site.client.addSource({ name: 'team', location: join(folder, 'source') });
    await expect.poll(() => admissionOf('first')).toBe('admitted');

    writeFiles(folder, { offset: '+1d' });
    const serverTime = async () =>
      Date.parse((await site.client.createKey({ subject: 'clock', roles: ['agent'] })).createdAt);
    await expect.poll(serverTime).toBeGreaterThan(Date.now() + 3_600_000);
    await sleep(6000);
    if (when === 'while it runs') writeFiles(folder, { offset: '+0' });
    else site = await site.child.stop().then(() => up(dataDir, settings));
    await expect.poll(serverTime).toBeLessThan(Date.now() + 3_600_000);

    writeFiles(folder, { 'rules.yaml': rule('badtool'), 'source/b/SKILL.md': skill('second') });
    await expect.poll(() => Promise.all(['first', 'second'].map(admissionOf))).toEqual(['blocked', 'admitted']);
    await expect.poll(async () => (await site.status()).code).toBe(0);
  },
);
