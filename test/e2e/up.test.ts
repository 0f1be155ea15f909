import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '@capstan/locations';
import { connect } from '@nats-io/transport-node';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { makeFolder, skill } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { startInfrastructure } from '../support/infrastructure.js';
import {
  cleanEnv,
  cliJson,
  descendantsOf,
  launch,
  launchCli,
  stillRunning,
  type Launched,
} from '../support/processes.js';

const FREE_PORTS = ['--port', '0', '--grpc-port', '0'];
const dataDir = makeFolder();
const env = cleanEnv({ CAPSTAN_DATA_DIR: dataDir });
const cli = (...args: string[]) => cliJson(args, env);
const names = async () => (await cli('list')).json.items.map(({ name }: any) => name);
const ADMITTED = ['incident-review', 'release-notes', 'slow-query'];

describe('npm start', () => {
  it('syncs the examples, says what to do next, and leaves no process after Ctrl-C', async () => {
    const started = launch('npm', ['start', '--', ...FREE_PORTS], { cwd: packagePath(), env, detached: true });
    onTestFinished(async () => void (await started.stop()));
    const output = await started.waitFor(/audit verify/);
    expect(output).toMatch(/admitted +skill:local\.examples\/release-notes/);
    expect(output).toMatch(
      /blocked +skill:local\.examples\/disk-cleaner +SKILL\.md:\d+: Code from cleaner\.invalid is run/,
    );
    expect(output).toMatch(/running at http:\/\/127\.0\.0\.1:\d+\n +Sign in/);

    const suggested = output.split('\n').filter((line) => line.startsWith('  node '));
    expect(suggested).toHaveLength(3);
    const results = [];
    for (const command of suggested) results.push(await launch('sh', ['-c', command], { cwd: packagePath() }).ended);
    expect(results.map(({ code }) => code)).toEqual([0, 0, 0]);
    expect(results[0]!.stdout.split('\n')[1]).toContain('release-notes');

    const family = descendantsOf(started.pid);
    expect(family.length).toBeGreaterThan(4);
    process.kill(-started.pid, 'SIGINT');
    await started.ended;
    await expect.poll(() => stillRunning(family), { timeout: 2000 }).toEqual([]);
  });
});

describe('capstan up', () => {
  let server: Launched;
  let ready: any;
  async function start(...more: string[]) {
    server = launchCli(['up', '--json', ...FREE_PORTS, ...more], env);
    ready = JSON.parse(await server.waitFor(/\n/));
  }
  const pidOf = (name: string) => JSON.parse(readFileSync(join(dataDir, `${name}.pid`), 'utf8')).pid as number;
  const decide = () => cli('decide', '--action', 'call_tool', '--resource', 'Tool::weather');

  beforeAll(() => start('--example'));
  afterAll(() => server.stop());

  it('prints one line when ready, and keeps the data of the last start', async () => {
    expect(Object.keys(ready)).toEqual(['url', 'grpc', 'nats', 'token']);
    expect(await names()).toEqual(ADMITTED);
    expect((await cli('source', 'list')).json.items).toMatchObject([
      { name: 'examples', lastRun: { reason: 'up-to-date' } },
    ]);
    expect((await cli('search', 'why is my database sluggish')).json.items[0].name).toBe('slow-query');
    await expect(connect({ servers: new URL(ready.nats).host })).rejects.toThrow(/authorization/i);
  });

  it('refuses a data directory in use and a busy port in one line', async () => {
    const inUse = await launchCli(['up', ...FREE_PORTS], env).ended;
    expect(inUse).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(new RegExp(`^capstan: .* is in use by process ${server.pid}\\..*\n$`)),
    });
    const { port } = new URL(await serveHttp(() => undefined));
    for (const ports of [
      ['--port', port, '--grpc-port', '0'],
      ['--port', '0', '--grpc-port', port],
    ]) {
      const busy = await launchCli(['up', '--data-dir', makeFolder(), ...ports], env).ended;
      expect(busy).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(new RegExp(`^capstan: Port ${port} is already in use.*\n$`)),
      });
    }
    expect(await names()).toEqual(ADMITTED);
  });

  it('gives each outcome its exit code, and only JSON with --json', async () => {
    expect((await decide()).code).toBe(1);
    expect((await cli('policy', 'push', packagePath('examples/policies/tools.cedar'))).code).toBe(0);
    expect(
      await cli(
        'decide',
        '--principal',
        'Client::"a"',
        '--group',
        'engineering',
        '--action',
        'call_tool',
        '--resource',
        'Tool::x',
      ),
    ).toMatchObject({ code: 0 });
    expect(await cli('show', 'nothing')).toMatchObject({ code: 1, json: { error: { code: 'not_found' } } });
    expect(await cli('list', '--nonsense')).toMatchObject({ code: 2 });
    expect(await cli('list', '--kind', 'nonsense')).toMatchObject({ code: 2 });
    expect(await cli('list', '--data-dir', makeFolder())).toMatchObject({
      code: 3,
      json: { error: { code: 'unavailable' } },
    });
    expect(await cli('scan', packagePath('examples/catalog/disk-cleaner'))).toMatchObject({
      code: 1,
      json: { results: [{ verdict: 'block' }] },
    });
    expect(await cli('scan', packagePath('examples/catalog/slow-query'))).toMatchObject({
      code: 0,
      json: { results: [{ verdict: 'pass' }] },
    });
  });

  it("keeps a skill's control characters out of the terminal", async () => {
    await cli(
      'source',
      'add',
      'loud',
      makeFolder({ 'a/SKILL.md': skill('loud', { description: String.raw`"Rings \a and clears \e[2J"` }) }),
      '--wait',
    );
    for (const command of [['list'], ['show', 'loud'], ['search', 'rings']]) {
      expect((await launchCli(command, env).ended).stdout).toContain('Rings <U+0007> and clears <U+001B>[2J');
    }
    await cli('source', 'remove', 'loud');
  });

  it('refuses to decide while NATS cannot record, then recovers', async () => {
    process.kill(pidOf('nats'), 'SIGSTOP');
    try {
      expect(await decide()).toMatchObject({ code: 3, json: { error: { code: 'unavailable' } } });
    } finally {
      process.kill(pidOf('nats'), 'SIGCONT');
    }
    await expect.poll(async () => (await decide()).json.outcome).toBe('deny');
  });

  it('restarts PostgreSQL and NATS when they die', async () => {
    for (const name of ['postgres', 'nats']) process.kill(pidOf(name), 'SIGKILL');
    await expect.poll(async () => (await cli('source', 'sync', 'examples', '--wait')).code).toBe(0);
    await expect.poll(async () => (await decide()).json.outcome).toBe('deny');
    const { json } = await decide();
    await expect.poll(async () => (await cli('audit', 'list', '--decision-id', json.id)).json.items).toHaveLength(1);
  });

  it.each([
    ['itself', () => [server.pid]],
    ['itself and all that it started', () => [server.pid, ...descendantsOf(server.pid)]],
  ])('recovers after kill -9 of %s', async (_, victims) => {
    const { json: decision } = await decide();
    const [family, token] = [descendantsOf(server.pid), ready.token];
    for (const pid of victims()) if (stillRunning([pid]).length > 0) process.kill(pid, 'SIGKILL');
    await server.ended;

    await start();
    expect(stillRunning(family)).toEqual([]);
    expect(ready.token).toBe(token);
    expect(await names()).toEqual(ADMITTED);
    await expect
      .poll(async () => (await cli('audit', 'list', '--decision-id', decision.id)).json.items)
      .toHaveLength(1);
    expect((await cli('audit', 'verify')).json.ok).toBe(true);
  });

  it('exports traces when it is told where to', async () => {
    const paths: unknown[] = [];
    const collector = await serveHttp((request, response) => response.end(String(paths.push(request.url))));
    const { urls, stop } = await startInfrastructure();
    const settings = {
      CAPSTAN_DATABASE_URL: urls.databaseUrl,
      CAPSTAN_NATS_URL: urls.natsUrl,
      CAPSTAN_SERVICE_SECRET: 's'.repeat(32),
      CAPSTAN_OTLP_ENDPOINT: collector,
    };
    const traced = launchCli(
      ['serve', 'policy', '--json', ...FREE_PORTS, '--data-dir', makeFolder()],
      cleanEnv(settings),
    );
    onTestFinished(() => traced.stop().then(stop));
    await fetch(`${JSON.parse(await traced.waitFor(/\n/)).url}/healthz`);
    await traced.stop();
    expect(paths).toContain('/v1/traces');
  });

  it('stops everything on SIGTERM', async () => {
    const family = descendantsOf(server.pid);
    expect(await server.stop('SIGTERM')).toMatchObject({ code: 0, stdout: `${JSON.stringify(ready)}\n` });
    await expect.poll(() => stillRunning(family), { timeout: 2000 }).toEqual([]);
  });
});

it('searches by keywords, and says so, where ONNX Runtime has no binary', async () => {
  // The library finds its binary by the processor's name.
  const preload =
    "if (!require('node:worker_threads').isMainThread) Object.defineProperty(process, 'arch', { value: 'none' });";
  const own = cleanEnv({ CAPSTAN_DATA_DIR: makeFolder() });
  const NODE_OPTIONS = `--require ${join(makeFolder({ 'arch.cjs': preload }), 'arch.cjs')}`;
  const started = launchCli(['up', '--example', ...FREE_PORTS], { ...own, NODE_OPTIONS });
  onTestFinished(async () => void (await started.stop()));
  await started.waitFor(/running at/);
  expect(started.output.stderr).toContain('Search goes by keywords alone');
  expect(started.output.stderr).not.toMatch(/^\s+at /m);
  const { code, stdout, stderr } = await launchCli(['search', 'release notes'], own).ended;
  expect([code, stdout, stderr]).toEqual([
    0,
    expect.stringContaining('release-notes'),
    expect.stringContaining('cannot run on this machine'),
  ]);
});
