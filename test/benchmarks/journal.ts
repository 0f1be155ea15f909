// How fast the journal stores a backlog, and how it answers at a million entries.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { CapstanClient } from '@capstan/client';
import { freePort } from '@capstan/embedded-infra';
import { packagePath } from '@capstan/locations';
import { makeFolder } from '../support/files.js';
import { callMethod, methodOf } from '../support/grpc.js';
import { PERMIT_ALL, toolCall } from '../support/requests.js';
import { inParallel, KEY, percentile, residentMiB, withCapstan, withInfrastructure } from './harness.js';

const ENTRIES = Number(process.env.CAPSTAN_TEST_ENTRIES ?? 1_000_000);
const SINGLES = ENTRIES / 10;
const BATCH = 50;

const requestOf = (n: number) =>
  toolCall(`tool${n % 200}`, { path: `src/file${n}.ts`, line: n % 400 }, n % 100_003 === 0 ? 'rare' : `user${n % 499}`);

async function timeStoring(title: string, client: CapstanClient, size: number) {
  const [start, { size: first }] = [performance.now(), await client.audit.checkpoint()];
  while ((await client.audit.checkpoint()).size < size) await sleep(100);
  console.log(
    `${title}: ${((size - first) / ((performance.now() - start) / 1000)).toFixed(0)} entries stored a second (target 10000)`,
  );
}

async function timeAnswers({ audit }: CapstanClient) {
  const { size } = await audit.checkpoint();
  const spread = (n: number) => (n * 7919 * 613) % size;
  const { event } = (await audit.receipt({ index: Math.floor(size / 2) })) as any;
  const questions: Record<string, (n: number) => Promise<unknown>> = {
    'inclusion proof': (n) => audit.receipt({ index: spread(n) }),
    'consistency proof': (n) => audit.consistency(spread(n)),
    'page, common outcome': () => audit.page({ outcome: 'allow' }),
    'page, one actor in 499': (n) => audit.page({ actor: `user${n}` }),
    'page, rare actor': () => audit.page({ actor: 'rare' }),
    'page, actor and outcome': (n) => audit.page({ actor: `user${n}`, outcome: 'deny' }),
    'page, two common filters that never meet': () =>
      audit.page({ outcome: 'deny', policy: 'all', action: 'call_tool' }),
    'page, policy before a time': () => audit.page({ policy: 'no-tool7', until: event.time }),
    'page, trace': () => audit.page({ traceId: event.traceparent.split('-')[1] }),
    'page, decision': () => audit.page({ decisionId: event.id }),
  };
  for (const [name, ask] of Object.entries(questions)) {
    const times = [];
    for (let n = 0; n < 100; n++) {
      const start = performance.now();
      await ask(n);
      times.push(performance.now() - start);
    }
    console.log(
      `${name}: p50 ${percentile(times, 0.5).toFixed(1)} ms, p95 ${percentile(times, 0.95).toFixed(1)} ms (target 50)`,
    );
  }
}

async function timeVerify(url: string) {
  const env = { ...process.env, CAPSTAN_URL: url, CAPSTAN_TOKEN: KEY, XDG_CONFIG_HOME: makeFolder() };
  const [start, child] = [
    performance.now(),
    spawn(process.execPath, [packagePath('bin/capstan.js'), 'audit', 'verify'], {
      env,
      stdio: ['ignore', 'inherit', 'ignore'],
    }),
  ];
  const memory: number[] = [];
  const sampler = setInterval(() => memory.push(residentMiB(child.pid!)), 5000);
  await once(child, 'exit');
  clearInterval(sampler);
  console.log(
    `Verifying took ${((performance.now() - start) / 1000).toFixed(0)} s; resident MiB every 5 s: ${memory.join(', ')}`,
  );
}

export const journalAtScale = () =>
  withInfrastructure(async (infrastructure) => {
    const port = String(await freePort());
    const env = { ...infrastructure, CAPSTAN_PEERS_POLICY: `127.0.0.1:${port}`, CAPSTAN_DATA_DIR: makeFolder() };
    await withCapstan(['serve', 'policy'], { ...env, CAPSTAN_GRPC_PORT: port }, async (admin, _, { grpc }) => {
      await admin.pushPolicies(
        'default',
        `${PERMIT_ALL} @id("no-tool7") forbid (principal, action, resource) when { resource.name like "*7" };`,
      );
      await inParallel(SINGLES, 32, async (n) => void (await admin.decide(requestOf(n))));
      await withCapstan(['serve', 'audit'], env, (client) =>
        timeStoring('An event for each decision', client, SINGLES),
      );

      const method = methodOf('capstan.policy.v1.PolicyService', 'DecideBatch');
      const boxed = (n: number) => ({
        ...requestOf(n),
        context: { fields: { arg_path: { stringValue: `src/file${n}.ts` }, arg_line: { numberValue: n % 400 } } },
      });
      await inParallel((ENTRIES - SINGLES) / BATCH / 100, 2, async (round) => {
        const batches = Array.from({ length: 100 }, (_, batch) => ({
          requests: Array.from({ length: BATCH }, (_, n) => boxed((round * 100 + batch) * BATCH + n)),
        }));
        for (const batch of batches) await callMethod(grpc, method, [batch], KEY);
      });
      await withCapstan(['serve', 'audit'], env, async (client, url) => {
        await timeStoring(`Batches of ${BATCH}`, client, ENTRIES);
        await timeAnswers(client);
        await timeVerify(url);
      });
    });
  });
