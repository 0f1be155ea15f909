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
  /** Makes BullMQ add a job to the queue at this interval, once for all processes. */
  everyMs?: number;
  handle(data: unknown, attempt: JobAttempt): Promise<void>;
}

/** Thrown by a handler to put its job back without counting a failure. */
export class RetryLater extends Error {}

/** Jobs run at least once. Outages are retried without limit; other failures a few times. */
export function jobWorker<Data>(
  queue: JobQueue<Data>,
  options: { concurrency: number; everyMs?: number; handle(data: Data, attempt: JobAttempt): Promise<void> },
): JobWorker {
  return { ...options, queue: queue.name };
}
