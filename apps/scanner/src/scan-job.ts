import { hasCode, messageOf } from '@capstan/errors';
import type { registryProto, scannerProto } from '@capstan/grpc';
import { isTransient, type JobAttempt, type Peer } from '@capstan/runtime';
import { unfinishedReport, type Report, type ScannedFile } from '@capstan/scan-rules';
import type { ScanPool } from './scan-pool.js';
import type { ScanStore } from './scan-store.js';

const READ_TIMEOUT_MS = 120_000;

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

export async function runScan(
  tools: ScanTools,
  target: scannerProto.ScanTarget,
  { signal, isLast }: JobAttempt,
): Promise<void> {
  if ((await tools.store.current([target.versionId])).size > 0) return;

  let report: Report;
  try {
    report = await tools.pool.scan(await readFiles(tools, target), signal);
  } catch (error) {
    // An event can outlive its version when the database is restored from a backup.
    if (hasCode(error, 'not_found')) return;
    if (signal.aborted || isTransient(error) || !isLast) throw error;
    report = unfinishedReport(messageOf(error));
  }
  await tools.store.save(target, report);
}
