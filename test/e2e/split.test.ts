import { CapstanClient, collect } from '@capstan/client';
import { freePort } from '@capstan/embedded-infra';

import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { CRITICAL_BODY, makeFolder, Repository, skill } from '../support/files.js';
import { sql, startInfrastructure } from '../support/infrastructure.js';
import { cleanEnv, cliJson, launchCli, type Launched } from '../support/processes.js';
import { ADMIN_KEY, SERVICE_SECRET } from '../support/stack.js';

const SKILLS = 200;

it('decides every version once when each service is a process and the scanner worker is killed', async () => {
  const { urls, stop } = await startInfrastructure({ withRedis: true });
  const redis = new Redis(urls.redisUrl!);
  const running: Launched[] = [];
  onTestFinished(async () => {
    await Promise.all(running.map((child) => child.stop()));
    redis.disconnect();
    await stop();
  });

  const grpcPorts: Record<string, number> = {
    policy: await freePort(),
    registry: await freePort(),
    scanner: await freePort(),
  };
  const env = cleanEnv({
    CAPSTAN_DATABASE_URL: urls.databaseUrl,
    CAPSTAN_NATS_URL: urls.natsUrl,
    CAPSTAN_REDIS_URL: urls.redisUrl,
    CAPSTAN_SERVICE_SECRET: SERVICE_SECRET,
    CAPSTAN_ADMIN_KEY: ADMIN_KEY,
    CAPSTAN_JOBS_LOCK_SECONDS: '6',
    ...Object.fromEntries(
      Object.entries(grpcPorts).map(([name, port]) => [`CAPSTAN_PEERS_${name.toUpperCase()}`, `127.0.0.1:${port}`]),
    ),
  });
  async function start(...args: string[]) {
    const child = launchCli(
      [...args, '--json', '--port', '0', '--grpc-port', String(grpcPorts[args[1]!] ?? 0), '--data-dir', makeFolder()],
      env,
    );
    running.push(child);
    const { url } = JSON.parse(await child.waitFor(/\n/));
    return { child, url, api: new CapstanClient({ url, token: ADMIN_KEY }) };
  }
  const serve = (name: string) => start('serve', name, '--no-workers');
  const [policy, registry, sync, search, audit, doomed] = await Promise.all([
    serve('policy'),
    serve('registry'),
    serve('sync'),
    serve('search'),
    serve('audit'),
    start('worker', 'scanner'),
    serve('scanner'),
    start('worker', 'sync'),
  ]);

  const names = Array.from({ length: SKILLS }, (_, n) => `skill-${n}`);
  const repository = Repository.of(
    Object.fromEntries(
      names.map((name, n) => [`${name}/SKILL.md`, skill(name, n % 50 === 0 ? { body: CRITICAL_BODY } : {})]),
    ),
  );
  await sync.api.addSource({ name: 'team', location: repository.url });

  const scanned = async () => Number((await sql(urls.databaseUrl, 'SELECT count(*) FROM scanner.scans'))[0].count);
  await expect.poll(scanned, { interval: 10 }).toBeGreaterThan(0);
  await doomed.child.stop('SIGKILL');
  // The kill must have caught jobs in hand, or this test would show nothing.
  expect(await redis.llen('capstan:scanner:scan:active')).toBeGreaterThan(0);
  expect(await scanned()).toBeLessThan(SKILLS);

  await start('worker', 'scanner');
  await expect
    .poll(async () => (await registry.api.catalogSummary('team')).counts)
    .toMatchObject({ pending: 0, admitted: SKILLS - 4, blocked: 4 });
  await expect.poll(() => search.api.searchStatus()).toMatchObject({ documents: SKILLS - 4, waiting: 0 });
  await expect.poll(() => redis.llen('capstan:scanner:scan:active')).toBe(0);

  const refs = names.map((name) => `skill:local.team/${name}`).sort();
  const subjectsOf = async (pattern: RegExp) =>
    (await collect(audit.api.audit.entries()))
      .filter(({ type }) => pattern.test(type))
      .map(({ subject }) => subject)
      .sort();
  await expect.poll(() => subjectsOf(/version\.(admitted|blocked)$/)).toEqual(refs);
  for (const once of [/version\.published$/, /scan\.completed$/, /decision\.made$/])
    expect(await subjectsOf(once)).toEqual(refs);

  const asAdmin = cleanEnv({ CAPSTAN_URL: audit.url, CAPSTAN_TOKEN: ADMIN_KEY, XDG_DATA_HOME: makeFolder() });
  expect((await cliJson(['audit', 'verify'], asAdmin)).json).toMatchObject({ ok: true });
  expect(await collect(audit.api.audit.deadLetters())).toEqual([]);

  const { id, token } = await policy.api.createKey({ subject: 'brief', roles: ['agent'] });
  const listStatus = async () =>
    (await fetch(`${registry.url}/v1/capabilities`, { headers: { authorization: `Bearer ${token}` } })).status;
  expect(await listStatus()).toBe(200);
  await policy.api.revokeKey(id);
  await expect.poll(listStatus).toBe(401);
});
