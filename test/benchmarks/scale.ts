// How time and memory grow with the catalog, what a second scan worker adds, and what an idle server holds.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { CapstanClient } from '@capstan/client';
import { makeFolder, removeFolder } from '../support/files.js';
import { descendantsOf } from '../support/processes.js';
import { server } from '../support/samples.js';
import { unpack } from '../support/shared-data.js';
import { percentile, residentMiB, withCapstan, withInfrastructure } from './harness.js';

const SIZES = [1000, 10_000, 100_000];
const VERBS = 'Reads Writes Lists Checks Converts Searches Deploys Monitors Summarises Exports'.split(' ');
const NOUNS = 'invoices tickets tables images builds calendars orders logs contracts alerts maps'.split(' ');

const seconds = (start: number) => (performance.now() - start) / 1000;
const peakMiB = (pid: number) =>
  Math.round(Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024);

async function until(holds: () => Promise<boolean>) {
  while (!(await holds())) await sleep(500);
}

async function p95Of(work: (n: number) => Promise<unknown>) {
  const times = [];
  for (let n = 0; n < 200; n++) {
    const start = performance.now();
    await work(n);
    times.push(performance.now() - start);
  }
  return percentile(times, 0.95).toFixed(1);
}

async function fill(client: CapstanClient, size: number) {
  const servers = Array.from({ length: size }, (_, n) => ({
    ...server(`com.example.team${n % 500}/server-${n}`, '1.0.0'),
    description: `${VERBS[n % 10]} ${NOUNS[n % 11]} for team ${n}.`,
  }));
  const location = join(makeFolder({ 'servers.json': JSON.stringify(servers) }), 'servers.json');
  const start = performance.now();
  await client.addSource({ name: 'bench', location, intervalSeconds: 86_400 });
  await until(async () => {
    const { error } = (await client.source('bench')).lastRun!;
    if (error) throw new Error(error);
    const { documents, waiting } = await client.searchStatus();
    await sleep(size / 50);
    return documents === size && waiting === 0;
  });
  return seconds(start);
}

export async function growth() {
  for (const size of SIZES)
    await withCapstan(['up'], {}, async (client, _url, { pid }) => {
      const took = await fill(client, size);
      const search = await p95Of((n) => client.search(`${VERBS[n % 10]} ${NOUNS[n % 11]} ${n}`));
      const decide = await p95Of((n) =>
        client.decide({ action: 'install', resource: { type: 'Capability', id: `server-${n}` } }),
      );
      console.log(
        `${size} capabilities: searchable in ${took.toFixed(0)} s (${((took / size) * 1000).toFixed(1)} ms each), peak ${peakMiB(pid)} MiB; p95 search ${search} ms, decision ${decide} ms`,
      );
    });
}

export const idleMemory = () =>
  withCapstan(['up', '--example'], {}, async (client, _url, { pid }) => {
    await client.search('slow database');
    await sleep(60_000);
    const others = descendantsOf(pid).filter(
      (each) => !readFileSync(`/proc/${each}/comm`, 'utf8').startsWith('postgres'),
    );
    const total = [pid, ...others].reduce((sum, each) => sum + residentMiB(each), 0);
    console.log(
      `capstan up, idle a minute after a sync and a search: ${Math.round(total * 1.048576)} MB with NATS, without PostgreSQL (target 700 MB)`,
    );
  });

/** The queue is filled first, so that only scanning is timed. */
export async function scanWorkers() {
  const location = unpack('repos/github+awesome-copilot.tar.gz');
  const rates: number[] = [];
  for (const workers of [1, 2])
    await withInfrastructure((env) =>
      withCapstan(
        ['serve', 'policy', 'registry', 'sync', 'scanner', '--no-workers'],
        env,
        async (client, _url, { grpc }) => {
          const apart = { ...env, CAPSTAN_PEERS_DEFAULT: grpc };
          await withCapstan(['worker', 'sync'], apart, async () => {
            await client.addSource({ name: 'bench', location });
            await until(async () => (await client.source('bench')).lastRun!.status === 'succeeded');
          });
          const { pending } = (await client.catalogSummary()).counts;
          const start = performance.now();
          const done = until(async () => (await client.catalogSummary()).counts.pending === 0).then(() =>
            rates.push(pending / seconds(start)),
          );
          await Promise.all(
            Array.from({ length: workers }, () => withCapstan(['worker', 'scanner'], apart, () => done)),
          );
          console.log(`${workers} scan worker(s): ${rates.at(-1)!.toFixed(0)} capabilities a second, of ${pending}`);
        },
      ),
    );
  console.log(`Two workers: ${(rates[1]! / rates[0]!).toFixed(2)} × one`);
  removeFolder(location);
}
