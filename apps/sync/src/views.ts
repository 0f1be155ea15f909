import { Source, SyncRun } from '@capstan/api';
import type { Run, Source as SourceRow } from './generated/client.js';

const withoutNulls = (row: object): object =>
  Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null));

export function toRun(source: SourceRow, run: Run): SyncRun {
  return SyncRun.parse({
    ...withoutNulls(run),
    source: source.name,
    createdAt: run.createdAt.toISOString(),
    finishedAt: run.finishedAt?.toISOString(),
  });
}

export function toSource(source: SourceRow, lastRun: Run | undefined, defaultInterval: number): Source {
  return Source.parse({
    ...withoutNulls(source),
    intervalSeconds: source.intervalSeconds ?? defaultInterval,
    createdAt: source.createdAt.toISOString(),
    nextRunAt: source.nextRunAt.toISOString(),
    lastRun: lastRun && toRun(source, lastRun),
  });
}
