import type { CapabilityItem, CatalogSummary, SyncRun } from '@capstan/api';
import { CapstanError, hasCode } from '@capstan/errors';
import type { CapstanClient } from './client.js';

const POLL_MS = 200;
// How long polling tolerates `unavailable` errors: long enough for a service to restart.
const OUTAGE_MS = 30_000;

export interface Settled {
  run: SyncRun;
  admissions: CatalogSummary['counts'];
}

export interface SettleOptions {
  onProgress?: (message: string) => void;
  signal?: AbortSignal;
}

async function until<T>(check: () => Promise<T | undefined>, signal: AbortSignal | undefined): Promise<T> {
  for (let lastAnswer = Date.now(); ; await new Promise((resolve) => setTimeout(resolve, POLL_MS))) {
    signal?.throwIfAborted();
    try {
      const result = await check();
      if (result !== undefined) return result;
      lastAnswer = Date.now();
    } catch (error) {
      if (!hasCode(error, 'unavailable') || Date.now() - lastAnswer > OUTAGE_MS) throw error;
    }
  }
}

async function untilSearchable(
  client: CapstanClient,
  revision: number,
  { onProgress, signal }: SettleOptions,
): Promise<void> {
  await until(async () => {
    const status = await client.searchStatus();
    if (status.revision >= revision) return true;
    if (status.embedderError) throw new CapstanError('unavailable', `Search cannot index: ${status.embedderError}`);
    onProgress?.(`Indexing ${status.documents - status.waiting} of ${status.documents}`);
    return undefined;
  }, signal);
}

/** Waits until a run has ended and, if it succeeded, its source's versions are scanned, decided and searchable. */
export async function settle(
  client: CapstanClient,
  started: SyncRun,
  { onProgress, signal }: SettleOptions = {},
): Promise<Settled> {
  const run = await until(async () => {
    const current = await client.run(started.source, started.servedBy ?? started.id);
    if (current.finishedAt) return current;
    onProgress?.(current.progress ?? 'Waiting for a sync worker');
    return undefined;
  }, signal);

  const { counts, revision } = await until(async () => {
    const summary = await client.catalogSummary(run.source);
    if (summary.counts.pending === 0 || run.status === 'failed') return summary;
    const total = Object.values(summary.counts).reduce((sum, count) => sum + count, 0);
    onProgress?.(`Scanning ${total - summary.counts.pending} of ${total}`);
    return undefined;
  }, signal);

  if (run.status !== 'failed') await untilSearchable(client, revision, { onProgress, signal });
  return { run, admissions: counts };
}

/** Waits until these versions are decided and searchable, and returns them with their final admission. */
export async function settleVersions(
  client: CapstanClient,
  items: readonly CapabilityItem[],
  options: SettleOptions = {},
): Promise<CapabilityItem[]> {
  const decided: CapabilityItem[] = [];
  for (const item of items) {
    const { admission, reasons } = await until(async () => {
      const current = await client.capability(`${item.ref}@${item.version}`);
      return current.admission === 'pending' ? undefined : current;
    }, options.signal);
    decided.push({ ...item, admission, reasons });
  }
  await untilSearchable(client, (await client.catalogSummary()).revision, options);
  return decided;
}
