import { createHash } from 'node:crypto';
import { hasCode, messageOf } from '@capstan/errors';
import type { registryProto, scannerProto } from '@capstan/grpc';
import { inBatches, isTransient, type JobAttempt, type JobQueue, type Peer } from '@capstan/runtime';
import { unfinishedReport, type Report, type ScannedFile } from '@capstan/scan-rules';
import type { ScanPool } from './scan-pool.js';
import type { ScanJob, ScanResult, ScanStore } from './scan-store.js';

const READ_TIMEOUT_MS = 120_000;
const VERSIONS_PER_JOB = 20;

export interface ScanTools {
  registry: Peer<typeof registryProto.RegistryServiceService>;
  pool: ScanPool;
  store: ScanStore;
}

async function readFiles(
  { registry }: ScanTools,
  { workspace, versionId }: scannerProto.ScanTarget,
): Promise<ScannedFile[]> {
  const chunksByPath = new Map<string, Buffer[]>();
  for await (const { path, chunk } of registry.readFiles({ workspace, versionId }, { timeoutMs: READ_TIMEOUT_MS })) {
    chunksByPath.set(path, [...(chunksByPath.get(path) ?? []), chunk]);
  }
  return [...chunksByPath].map(([path, chunks]) => ({ path, content: Buffer.concat(chunks) }));
}

async function scanOne(tools: ScanTools, job: ScanJob, { signal, isLast }: JobAttempt): Promise<Report | undefined> {
  try {
    return await tools.pool.scan(await readFiles(tools, job), signal);
  } catch (error) {
    // An event can outlive its version when the database is restored from a backup.
    if (hasCode(error, 'not_found')) return undefined;
    if (signal.aborted || isTransient(error) || !isLast) throw error;
    return unfinishedReport(messageOf(error));
  }
}

export async function runScans(tools: ScanTools, jobs: ScanJob[], attempt: JobAttempt): Promise<void> {
  const done = await tools.store.current(jobs.map(({ versionId }) => versionId));
  const results: ScanResult[] = [];
  try {
    for (const job of jobs.filter(({ versionId }) => !done.has(versionId))) {
      const report = await scanOne(tools, job, attempt);
      if (report) results.push({ job, report });
    }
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
