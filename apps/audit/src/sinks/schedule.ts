import { SinkSettings } from '@capstan/api';
import type { Sink } from '../generated/client.js';
import { Refusal } from './adapters/adapter.js';

const MAX_BACKOFF_MS = 300_000;
const MAX_RETRY_AFTER_MS = 3_600_000;
/** How far the clocks of two replicas may differ. */
const CLOCK_SKEW_MS = 60_000;

/** Milliseconds until a failed sink is retried: a jittered backoff, or the receiver's `Retry-After` if longer. */
export function delayAfter(error: unknown, failures: number): number {
  const asked = (error instanceof Refusal ? error.retryAfterMs : undefined) ?? 0;
  return Math.max(
    Math.min(asked, MAX_RETRY_AFTER_MS),
    Math.min(1000 * 2 ** failures, MAX_BACKOFF_MS) * (0.5 + Math.random() / 2),
  );
}

/** A time further ahead than the longest delay was written by a wrong clock, and is not waited for. */
function hasCome(time: number, longestDelayMs: number): boolean {
  const wait = time - Date.now();
  return wait <= 0 || wait > longestDelayMs + CLOCK_SKEW_MS;
}

export const isDue = ({ retryAt }: Sink): boolean => hasCome(retryAt?.getTime() ?? 0, MAX_RETRY_AFTER_MS);

export function isCheckpointDue({ settings, checkpointAt, checkpointSize }: Sink, size: number): boolean {
  const { checkpointSeconds } = SinkSettings.parse(settings);
  if (checkpointSeconds === undefined || checkpointSize >= size) return false;
  const intervalMs = checkpointSeconds * 1000;
  return hasCome((checkpointAt?.getTime() ?? 0) + intervalMs, intervalMs);
}
