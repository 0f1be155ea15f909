// Two replicas of everything that docker-compose.yml runs, on a three-node NATS. CAPSTAN_TEST_SEED orders the faults.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CapstanClient, collect, settle } from '@capstan/client';
import fc from 'fast-check';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { deploy, type Deployment } from '../support/deployment.js';
import { makeFolder, skill, writeFiles } from '../support/files.js';
import { serveFixture } from '../support/mcp.js';
import { connectTo } from '../support/nats.js';
import { cliJson } from '../support/processes.js';
import { PERMIT_ALL } from '../support/requests.js';
import { startLoad } from './load.js';

const SEED = Number(process.env.CAPSTAN_TEST_SEED ?? 1);
const PAST_STALE_MS = 6000;

let site: Deployment;
beforeAll(async () => {
  site = await deploy({ replicas: 2, natsNodes: 3 });
  await site.admin.pushPolicies('all', PERMIT_ALL);
});
afterAll(() => site.stop());

const add = async (name: string, location: string, more = {}) =>
  settle(site.admin, (await site.admin.addSource({ name, location, ...more })).lastRun!);

/** What a policy replica that slept through a recall answers on waking, while no registry can tell it what it missed. */
async function answerOnWaking(name: string) {
  const sleeper = new CapstanClient({ url: site.urlOf('policy'), token: site.token });
  const ask = () =>
    sleeper.decide({ action: 'install', resource: { type: 'Capability', id: name } }).then(
      ({ outcome }) => outcome,
      (error: any) => error.code as string,
    );
  await expect.poll(ask).toBe('allow');
  const [policy, ...registries] = [
    site.processOf('policy'),
    site.processOf('registry', 0),
    site.processOf('registry', 1),
  ].map(({ pid }) => pid) as [number, ...number[]];
  const recaller = new CapstanClient({ url: site.urlOf('registry'), token: site.token });
  try {
    process.kill(policy, 'SIGSTOP');
    await sleep(500);
    await vi.waitFor(() => recaller.recall({ ref: name, reason: 'It went bad.' }), 60_000);
    await sleep(PAST_STALE_MS);
    for (const pid of registries) process.kill(pid, 'SIGSTOP');
    const answer = ask();
    process.kill(policy, 'SIGCONT');
    return await answer;
  } finally {
    for (const pid of [policy, ...registries]) process.kill(pid, 'SIGCONT');
    await expect.poll(ask).toBe('deny');
  }
}
const restartWith = (settings: object) =>
  site
    .processOf('policy')
    .stop()
    .then(() => site.start('policy', 0, settings));

it('would allow what was recalled, with the safeguard against stale replicas switched off', async () => {
  await add('unguarded', makeFolder({ 'a/SKILL.md': skill('unguarded') }));
  await restartWith({ CAPSTAN_MAX_STALE_SECONDS: '86400' });
  onTestFinished(() => restartWith({}));
  expect(await answerOnWaking('unguarded')).toBe('allow');
});

it('loses and repeats nothing, whatever fails under load', async () => {
  const { admin } = site;
  const caFile = join(site.secrets, 'ca.crt');
  const scheduled = makeFolder({ 'a/SKILL.md': skill('scheduled') });
  await add('scheduled', scheduled, { intervalSeconds: 10 });
  await add('recalled', makeFolder({ 'a/SKILL.md': skill('recalled') }));
  await admin.setGateway('main', {
    conflicts: 'priority',
    backends: [{ name: 'fixture', url: (await serveFixture('modern')).url }],
  });
  await admin.gateway('main', 60);
  const load = startLoad(site, (await admin.createKey({ subject: 'load', roles: ['agent'] })).token);
  onTestFinished(() => load.stop());

  const [victims] = fc.sample(fc.array(fc.nat(1), { minLength: 9, maxLength: 9 }), { seed: SEED, numRuns: 1 });
  const faults: [string, () => Promise<unknown>][] = [
    ...site.names.map((name, at): [string, () => Promise<unknown>] => [
      `kill ${name}`,
      () =>
        site
          .processOf(name, victims![at])
          .stop('SIGKILL')
          .then(() => site.start(name, victims![at]!)),
    ]),
    [
      'pause a policy replica through a recall',
      async () => expect(await answerOnWaking('recalled')).toBe('unavailable'),
    ],
    ['restart PostgreSQL', () => Promise.resolve(process.kill(site.pidOf('postgres'), 'SIGQUIT'))],
    [
      'empty Redis',
      async () => {
        const redis = new Redis(site.envOf('sync').CAPSTAN_REDIS_URL!, { tls: { ca: readFileSync(caFile) } });
        await redis.flushall().finally(() => redis.disconnect());
      },
    ],
    [
      "lose NATS's leader",
      async () => {
        const { manager } = await connectTo(site.envOf('audit').CAPSTAN_NATS_URL!, caFile);
        const leader = (await manager.streams.info('CAPSTAN')).cluster!.leader!;
        process.kill(site.pidOf(leader), 'SIGKILL');
        await site.nats[Number(leader.at(-1))]!.stop();
      },
    ],
  ];
  for (const [name, strike] of fc.sample(fc.shuffledSubarray(faults, { minLength: faults.length }), {
    seed: SEED,
    numRuns: 1,
  })[0]!) {
    await strike();
    const before = Object.values(load.acknowledged).map(({ length }) => length);
    await expect
      .poll(() => Object.values(load.acknowledged).filter(({ length }, at) => length <= before[at]! + 1).length, {
        message: `Every kind of work goes on after: ${name}`,
      })
      .toBe(0);
  }
  await load.stop();
  const { acknowledged, tally } = load;
  expect(tally).toMatchObject({
    unadmittedServed: [],
    reads: expect.toSatisfy((count) => count > 10),
    refused: expect.toSatisfy((count) => count > 0),
  });

  writeFiles(scheduled, { 'b/SKILL.md': skill('after-the-faults') });
  const admissionsOf = async () =>
    new Map((await collect(admin.capabilities({ all: true }))).map(({ name, admission }) => [name, admission]));
  const expected = [
    ['after-the-faults', 'admitted'],
    ...acknowledged.sources.flatMap((name) => [
      [`safe-${name}`, 'admitted'],
      [`unsafe-${name}`, 'blocked'],
    ]),
  ];
  await expect.poll(async () => [...(await admissionsOf())]).toEqual(expect.arrayContaining(expected));
  await expect.poll(async () => (await admin.status()).consumers.filter(({ waiting }) => waiting > 0)).toEqual([]);

  const entries = (await collect(admin.audit.entries())) as any[];
  const notOnce = (wanted: string[], type: string, keyOf = (entry: any) => entry.subject) => {
    const found = entries.filter((entry) => entry.type === `capstan.${type}`).map(keyOf);
    return wanted.filter((key) => found.filter((each) => each === key).length !== 1).map((key) => `${type} ${key}`);
  };
  const refs = (lead: string) => acknowledged.sources.map((name) => `skill:local.${name}/${lead}-${name}`);
  expect([
    ...notOnce(acknowledged.decisions, 'policy.decision.made', ({ id }) => id),
    ...notOnce(acknowledged.calls, 'policy.decision.made', ({ data }) => data.context?.arguments?.mark),
    ...notOnce(acknowledged.keys, 'policy.key.created'),
    ...notOnce(acknowledged.registries, 'registry.registry.changed'),
    ...notOnce(acknowledged.gateways, 'gateway.gateway.changed'),
    ...notOnce(acknowledged.sources, 'sync.source.added'),
    ...notOnce(refs('safe'), 'registry.version.published'),
    ...notOnce(refs('safe'), 'registry.version.admitted'),
    ...notOnce(refs('unsafe'), 'registry.version.blocked'),
  ]).toEqual([]);
  expect(new Set(entries.map(({ id }) => id)).size).toBe(entries.length);
  expect((await collect(admin.keys())).map(({ subject }) => subject)).toEqual(
    expect.arrayContaining(acknowledged.keys),
  );
  expect((await collect(admin.registries())).map(({ name }) => name)).toEqual(
    expect.arrayContaining(acknowledged.registries),
  );
  expect((await collect(admin.gateways())).map(({ name }) => name)).toEqual(
    expect.arrayContaining(acknowledged.gateways),
  );
  expect(await collect(admin.audit.deadLetters())).toEqual([]);
  expect((await cliJson(['audit', 'verify'], site.cliEnv())).json).toMatchObject({ ok: true });

  const served = (await collect(admin.capabilities({ kind: 'skill' }))).map(({ ref }) => ref).sort();
  for (const at of [0, 1]) {
    const replica = new CapstanClient({ url: site.urlOf('search', at), token: site.token });
    await expect
      .poll(async () =>
        (await replica.search('helps', { kind: 'skill', limit: 100 })).items.map(({ ref }) => ref).sort(),
      )
      .toEqual(served);
  }
  console.log(
    `Seed ${SEED}: ${entries.length} entries, ${acknowledged.decisions.length} decisions answered, ${tally.refused} requests refused.`,
  );
});
