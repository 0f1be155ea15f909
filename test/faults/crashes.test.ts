import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CapstanClient, linesOf } from '@capstan/client';
import { freePort, startNats, startPostgres } from '@capstan/embedded-infra';
import { expect, it, onTestFinished } from 'vitest';
import { makeFolder } from '../support/files.js';
import { callMethod, methodOf } from '../support/grpc.js';
import { cleanEnv, cliJson, launchCli } from '../support/processes.js';
import { toolCall } from '../support/requests.js';
import { ADMIN_KEY, SERVICE_SECRET } from '../support/stack.js';

const DECISIONS = 100_000;

it(
  'holds every answered decision exactly once, though policy, audit, NATS and PostgreSQL are each killed',
  { timeout: 400_000 },
  async () => {
    const folder = makeFolder();
    // Both start again by themselves when they die.
    const [postgres, nats] = await Promise.all([startPostgres(folder), startNats(folder)]);
    onTestFinished(async () => void (await Promise.all([postgres.stop(), nats.stop()])));
    const grpc = `127.0.0.1:${await freePort()}`;
    const shared = {
      CAPSTAN_DATABASE_URL: postgres.url,
      CAPSTAN_NATS_URL: nats.url,
      CAPSTAN_SERVICE_SECRET: SERVICE_SECRET,
      CAPSTAN_ADMIN_KEY: ADMIN_KEY,
      CAPSTAN_DATA_DIR: folder,
      CAPSTAN_PEERS_POLICY: grpc,
    };

    async function serve(service: string, grpcPort: string) {
      const port = String(await freePort());
      const start = async () => {
        const started = launchCli(
          ['serve', service, '--json'],
          cleanEnv({ ...shared, CAPSTAN_PORT: port, CAPSTAN_GRPC_PORT: grpcPort }),
        );
        await started.waitFor(/\n/);
        return started;
      };
      let running = await start();
      onTestFinished(async () => void (await running.stop('SIGKILL')));
      const url = `http://127.0.0.1:${port}`;
      return {
        url,
        client: new CapstanClient({ url, token: ADMIN_KEY }),
        crash: async () => void (running = await running.stop('SIGKILL').then(start)),
      };
    }
    const policy = await serve('policy', grpc.split(':')[1]!);
    const [audit] = await Promise.all([serve('audit', '0'), serve('audit', '0')]);
    const pidIn = (file: string) => parseInt(readFileSync(join(folder, file), 'utf8').replace(/^\D*/, ''));

    const answered: string[] = [];
    let [refusals, isDone] = [0, false];
    async function keepAsking(ask: () => Promise<string[]>) {
      while (!isDone) {
        const ids = await ask().catch(() => []);
        if (answered.push(...ids) && ids.length === 0) await sleep(100, refusals++);
      }
    }
    const [method, requests] = [
      methodOf('capstan.policy.v1.PolicyService', 'DecideBatch'),
      Array(250).fill(toolCall('a')),
    ];
    const askers = [
      keepAsking(async () =>
        (await callMethod(grpc, method, [{ requests }], ADMIN_KEY)).responses[0].responses.map(({ id }: any) => id),
      ),
      keepAsking(async () => [(await policy.client.decide(toolCall('b'))).id]),
    ];
    const faults = [
      () => process.kill(pidIn('postgres/data/postmaster.pid'), 'SIGKILL'),
      () => audit.crash(),
      () => policy.crash(),
      () => process.kill(pidIn('nats.pid'), 'SIGKILL'),
    ];
    const reach = (count: number) =>
      expect.poll(() => answered.length, { timeout: 120_000, interval: 20 }).toBeGreaterThanOrEqual(count);
    try {
      for (const [at, fault] of faults.entries()) {
        await reach(((at + 1) * DECISIONS) / 5);
        // A service does not start while PostgreSQL is recovering.
        await expect.poll(async () => (await fetch(`${audit.url}/readyz`)).status).toBe(200);
        await fault();
      }
      await reach(Math.max(DECISIONS, answered.length + 5000));
    } finally {
      isDone = true;
      await Promise.all(askers);
    }
    expect(refusals).toBeGreaterThan(0);

    async function tally() {
      const counts = new Map<string, number>();
      for await (const line of linesOf(audit.client.audit.export())) {
        const id = /"decisionId":"([^"]+)"/.exec(line)?.[1] ?? '';
        counts.set(id, (counts.get(id) ?? 0) + 1);
      }
      return answered.filter((id) => counts.get(id) !== 1).length;
    }
    await expect
      .poll(async () => (await audit.client.audit.checkpoint()).size, { timeout: 180_000 })
      .toBeGreaterThan(answered.length);
    await expect.poll(tally, { timeout: 120_000, interval: 2000 }).toBe(0);
    const { verifierKey } = await audit.client.audit.checkpoint();
    const file = join(folder, 'journal.jsonl');
    await cliJson(
      ['audit', 'export', '--output', file],
      cleanEnv({ CAPSTAN_URL: audit.url, CAPSTAN_TOKEN: ADMIN_KEY }),
    );
    expect((await cliJson(['audit', 'verify', file, '--key', verifierKey], cleanEnv())).json).toMatchObject({
      ok: true,
    });
  },
);
