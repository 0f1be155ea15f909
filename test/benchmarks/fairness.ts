// A quiet caller's latency while an agent of another workspace keeps 32 batches of 1,000 in flight.
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { percentile, withCapstan } from './harness.js';

const ROUNDS = Number(process.env.CAPSTAN_TEST_RUNS ?? 5);
const SAMPLES = 1000;
const PAUSE_MS = 5;
const BATCHES = 32;

const ONE = JSON.stringify({ action: 'call_tool', resource: { type: 'Tool', id: 'x' } });
const BATCH = JSON.stringify({
  subject: { type: 'Client', id: 'a' },
  action: { name: 'call_tool' },
  evaluations: Array.from({ length: 1000 }, (_, n) => ({ resource: { type: 'Tool', id: `t${n}` } })),
});

function poster(url: string, path: string, body: string, token: string) {
  const pool = new Pool(url, { connections: BATCHES });
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  return async () => {
    const response = await pool.request({ path, method: 'POST', headers, body });
    await response.body.arrayBuffer();
    return { status: response.statusCode, retryAfter: Number(response.headers['retry-after'] ?? 0) };
  };
}
type Poster = ReturnType<typeof poster>;

async function latenciesOf(post: Poster): Promise<number[]> {
  const latencies = [];
  while (latencies.length < SAMPLES) {
    await sleep(PAUSE_MS);
    const start = performance.now();
    const { status } = await post();
    if (status !== 200) throw new Error(`The quiet caller was answered ${status}.`);
    latencies.push(performance.now() - start);
  }
  return latencies;
}

/** Keeps the batches in flight until the work ends. A refused one is sent again when it is told to. */
async function underLoad<T>(post: Poster, work: () => Promise<T>) {
  const statuses = new Map<number, number>();
  const ended = new AbortController();
  const start = performance.now();
  const senders = Array.from({ length: BATCHES }, async () => {
    while (!ended.signal.aborted) {
      const { status, retryAfter } = await post();
      statuses.set(status, (statuses.get(status) ?? 0) + 1);
      await sleep(retryAfter * 1000);
    }
  });
  const result = await work().finally(() => ended.abort());
  await Promise.all(senders);
  return { result, statuses, seconds: (performance.now() - start) / 1000 };
}

export async function quietBesideBusy() {
  await withCapstan(['up'], {}, async (admin, url) => {
    const tokenIn = async (workspace: string) =>
      (await admin.createKey({ subject: 'a', roles: ['agent'], workspace })).token;
    const quiet = poster(url, '/v1/decisions', ONE, await tokenIn('quiet'));
    const busy = poster(url, '/access/v1/evaluations', BATCH, await tokenIn('busy'));
    const ratios = [];
    // The first round warms up.
    for (let round = 0; round <= ROUNDS; round++) {
      // Idle means that the journal has caught up, too.
      while ((await admin.status()).consumers.some(({ waiting }) => waiting > 0)) await sleep(200);
      const idle = await latenciesOf(quiet);
      const { result: loaded, statuses, seconds } = await underLoad(busy, () => latenciesOf(quiet));
      if (round === 0) continue;
      const figures = (latencies: number[]) =>
        [0.5, 0.99].map((share) => percentile(latencies, share).toFixed(1)).join(' and ');
      ratios.push(percentile(loaded, 0.99) / percentile(idle, 0.99));
      const answers = [...statuses].map(([status, count]) => `${count} × ${status}`).join(', ');
      console.log(
        `Median and p99 in ms: idle ${figures(idle)}, beside the batches ${figures(loaded)}. Batches in ${seconds.toFixed(0)} s: ${answers}`,
      );
    }
    console.log(
      `Quiet caller's p99 over its idle p99: ${percentile(ratios, 0.5).toFixed(1)} (${Math.min(...ratios).toFixed(1)} to ${Math.max(...ratios).toFixed(1)}; target at most 5)`,
    );
  });
}
