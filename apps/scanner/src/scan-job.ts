import { createHash } from 'node:crypto';
import { messageOf } from '@capstan/errors';
import type { registryProto } from '@capstan/grpc';
import { inBatches, isTransient, type JobAttempt, type JobQueue, type Peer } from '@capstan/runtime';
import { unfinishedReport } from '@capstan/scan-rules';
import type { ScanPool } from './scan-pool.js';
import type { ScanJob, ScanResult, ScanStore } from './scan-store.js';

const READ_TIMEOUT_MS = 600_000;
const VERSIONS_PER_JOB = 20;

export interface ScanTools {
  registry: Peer<typeof registryProto.RegistryServiceService>;
  pool: ScanPool;
  store: ScanStore;
}

/** Yields nothing for a version that the registry lacks: an event can outlive it when a backup is restored. */
async function* scanAll(
  { registry, pool }: ScanTools,
  workspace: string,
  jobs: ScanJob[],
  signal: AbortSignal,
): AsyncGenerator<ScanResult> {
  let chunksByPath = new Map<string, Buffer[]>();
  const request = { workspace, versionIds: jobs.map(({ versionId }) => versionId) };
  for await (const { versionId, pieces, last, error } of registry.readFiles(request, { timeoutMs: READ_TIMEOUT_MS })) {
    for (const { path, chunk } of pieces) chunksByPath.set(path, [...(chunksByPath.get(path) ?? []), chunk]);
    const job = jobs.find((each) => each.versionId === versionId);
    if (!last || !job) continue;
    const files = [...chunksByPath].map(([path, chunks]) => ({ path, content: Buffer.concat(chunks) }));
    chunksByPath = new Map();
    yield { job, report: error === undefined ? await pool.scan(files, signal) : unfinishedReport(error) };
  }
}

export async function runScans(tools: ScanTools, jobs: ScanJob[], { signal, isLast }: JobAttempt): Promise<void> {
  const done = await tools.store.current(jobs.map(({ versionId }) => versionId));
  const due = jobs.filter(({ versionId }) => !done.has(versionId));
  const results: ScanResult[] = [];
  try {
    for (const workspace of new Set(due.map((job) => job.workspace))) {
      for await (const result of scanAll(
        tools,
        workspace,
        due.filter((job) => job.workspace === workspace),
        signal,
      ))
        results.push(result);
    }
  } catch (error) {
    if (signal.aborted || isTransient(error) || !isLast) throw error;
    const unscanned = due.filter((job) => !results.some((result) => result.job === job));
    results.push(...unscanned.map((job) => ({ job, report: unfinishedReport(messageOf(error)) })));
  } finally {
    if (results.length > 0) await tools.store.save(results);
  }
}

/** A job carries several versions, since queueing and storing cost more than an ordinary scan. */
export function queueScans(queue: JobQueue<ScanJob[]>, jobs: ScanJob[]): Promise<void> {
  return queue.add(
    [...inBatches(jobs, VERSIONS_PER_JOB)].map((data) => {
      const id = createHash('sha256')
        .update(data.map(({ versionId }) => versionId).join())
        .digest('hex');
      return { id, data, traceparent: data[0]?.traceparent };
    }),
  );
}
