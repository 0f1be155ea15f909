// How long a real repository takes to become searchable, and a list page among 100,000 versions.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { settle } from '@capstan/client';
import { startNats, startPostgres } from '@capstan/embedded-infra';
import { makeFolder, Repository } from '../support/files.js';
import { server } from '../support/samples.js';
import { unpack } from '../support/shared-data.js';
import { KEY, percentile, withCapstan } from './harness.js';

const RUNS = 3;
const SERVERS = 50_000;
const PAGES = 500;
export async function timeToSearchable() {
  const repository = new Repository(unpack('repos/github+awesome-copilot.tar.gz'));
  repository.commit();
  for (let run = 1; run <= RUNS; run++) {
    await withCapstan(['up'], {}, async (client) => {
      const start = performance.now();
      const { admissions } = await settle(
        client,
        (await client.addSource({ name: 'bench', location: repository.url })).lastRun!,
      );
      const total = Object.values(admissions).reduce((sum, count) => sum + count);
      console.log(
        `awesome-copilot, ${total} capabilities, from source add to searchable: ${((performance.now() - start) / 1000).toFixed(1)} s (target 30 s)`,
      );
    });
  }
}

/** Walks a list from its start, so that early and late pages both count. */
async function timePages(url: string, path: string, cursorOf: (page: any) => string | undefined) {
  const times: number[] = [];
  for (let cursor: string | undefined; times.length < PAGES;) {
    const start = performance.now();
    const response = await fetch(`${url}${path}${cursor ? `&cursor=${cursor}` : ''}`, {
      headers: { authorization: `Bearer ${KEY}` },
    });
    const page: any = await response.json();
    times.push(performance.now() - start);
    if (!response.ok || (page.items ?? page.servers).length === 0)
      throw new Error(`${path} gave no page: ${JSON.stringify(page)}`);
    cursor = cursorOf(page);
  }
  const at = (share: number) => percentile(times, share).toFixed(1);
  console.log(`${path}: p50 ${at(0.5)} ms, p95 ${at(0.95)} ms (target 20 ms)`);
}

/** The versions are synced, scanned and admitted for real. Search is left out, since no list reads it. */
export async function listPages() {
  const folder = makeFolder();
  const [postgres, nats] = await Promise.all([startPostgres(folder), startNats(folder)]);
  const env = { CAPSTAN_DATABASE_URL: postgres.url, CAPSTAN_NATS_URL: nats.url, CAPSTAN_SERVICE_SECRET: KEY };
  const servers = Array.from({ length: SERVERS }, (_, n) =>
    ['1.0.0', '1.1.0'].map((version) => server(`com.example.team${n % 500}/server-${n}`, version)),
  ).flat();
  const location = join(makeFolder({ 'servers.json': JSON.stringify(servers) }), 'servers.json');
  try {
    await withCapstan(['serve', 'policy', 'registry', 'sync', 'scanner'], env, async (client, url) => {
      const start = performance.now();
      await client.addSource({ name: 'bench', location });
      while ((await client.catalogSummary()).counts.admitted < servers.length) {
        const { error } = (await client.source('bench')).lastRun!;
        if (error) throw new Error(error);
        await sleep(3000);
      }
      console.log(
        `${servers.length} versions synced, scanned and admitted: ${((performance.now() - start) / 1000).toFixed(0)} s`,
      );
      await timePages(url, '/v1/capabilities?limit=100', (page) => page.nextCursor);
      await timePages(url, '/v0.1/servers?limit=100', (page) => page.metadata.nextCursor);
    });
  } finally {
    await Promise.all([postgres.stop(), nats.stop()]);
  }
}
