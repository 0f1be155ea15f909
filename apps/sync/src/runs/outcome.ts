import type { RunReason, SourceCondition, SourceProblem } from '@capstan/api';
import { plural } from '@capstan/text';

const FIRST_RETRY_SECONDS = 30;
const LONGEST_BACKOFF_SECONDS = 3600;
const JITTER = 0.1;

export interface Circumstances {
  isFirst: boolean;
  hasNewFilter: boolean;
  isManual: boolean;
}

/** The reason recorded for a run that was not skipped as up to date. */
export function reasonToRun({ isFirst, hasNewFilter, isManual }: Circumstances): RunReason {
  if (isFirst) return 'first-sync';
  if (hasNewFilter) return 'filter-changed';
  return isManual ? 'manual' : 'data-changed';
}

/**
 * Seconds until the next run. Failures are retried soon and then ever more rarely. The jitter keeps sources that were
 * added together from staying together.
 */
export function nextDelay(intervalSeconds: number, failures: number, random: number): number {
  const backoff = Math.min(
    Math.min(intervalSeconds, FIRST_RETRY_SECONDS) * 2 ** (failures - 1),
    Math.max(intervalSeconds, LONGEST_BACKOFF_SECONDS),
  );
  return (failures > 0 ? backoff : intervalSeconds) * (1 + JITTER * (2 * random - 1));
}

export interface Failure {
  message: string;
  /**
   * The condition that failed: the source could not be fetched (`available`), its content is not usable (`valid`), or
   * the registry did not take it (`synced`).
   */
  of: 'available' | 'valid' | 'synced';
}

type Observed = Pick<SourceCondition, 'status' | 'message'>;

function observe(ending: Failure | SourceProblem[]): Partial<Record<SourceCondition['type'], Observed>> {
  if (!Array.isArray(ending)) {
    const failed = { status: false, message: ending.message };
    return { available: { status: true }, synced: failed, [ending.of]: failed };
  }
  const errors = ending.filter(({ severity }) => severity === 'error').length;
  const valid =
    errors > 0
      ? { status: false, message: `${plural(errors, 'entry', 'entries')} could not be read.` }
      : { status: true };
  return { available: { status: true }, valid, synced: { status: true } };
}

/**
 * Updates a source's conditions after a run. One that the run did not test stays, and `since` changes only with the
 * status.
 */
export function nextConditions(
  previous: readonly SourceCondition[],
  ending: Failure | SourceProblem[],
  now: Date,
): SourceCondition[] {
  const observed = observe(ending);
  return (['available', 'valid', 'synced'] as const).flatMap((type) => {
    const [before, seen] = [previous.find((condition) => condition.type === type), observed[type]];
    if (!seen) return before ?? [];
    return { type, ...seen, since: before?.status === seen.status ? before.since : now.toISOString() };
  });
}
