export interface NewJob<Data> {
  /** While a job with this id waits or runs, adding it again does nothing. It cannot contain a colon. */
  id: string;
  data: Data;
  /** Default: the current trace. */
  traceparent?: string | undefined;
}

export interface JobQueue<Data> {
  readonly name: string;
  add(jobs: NewJob<Data>[]): Promise<void>;
}

export interface JobAttempt {
  /** Aborts when the process is stopping. The job then goes back to its queue. */
  signal: AbortSignal;
  /** Whether earlier attempts used up the retries, so that a failure now drops the job. */
  isLast: boolean;
}

export interface JobWorker {
  queue: string;
  concurrency: number;
  handle(data: unknown, attempt: JobAttempt): Promise<void>;
}

/**
 * A value that changes every five minutes, for the id of a job that is queued repeatedly until done. A new id gets past
 * a stuck copy, whose worker died holding a lock that a wrong clock had dated far ahead.
 */
export const retryRound = (): string => String(Math.floor(Date.now() / 300_000));

/** Thrown by a handler to put its job back without counting a failure. */
export class RetryLater extends Error {}

/**
 * Defines a queue's worker. Jobs run at least once; outages are retried without limit, and other failures a few times.
 */
export function jobWorker<Data>(
  queue: JobQueue<Data>,
  options: { concurrency: number; handle(data: Data, attempt: JobAttempt): Promise<void> },
): JobWorker {
  return { ...options, queue: queue.name };
}
