import { setMaxListeners } from 'node:events';
import type { ServiceStatus } from '@capstan/api';
import type { Settings } from '@capstan/settings';
import { DelayedError, type Job } from 'bullmq';
import { within } from '../deadline.js';
import type { Logger } from '../log.js';
import { Loop } from '../loop.js';
import type { Metrics } from '../metrics.js';
import { currentTraceparent, inSpan } from '../tracing.js';
import { isTransient } from '../transient.js';
import type { AnyQueue, AnyWorker, JobBackend, Payload } from './backend.js';
import { RetryLater, type JobQueue, type JobWorker } from './jobs.js';

const ATTEMPTS = 3;
const RETRY_MS = 1000;
// Finished jobs leave no trace, so that their ids can be used again. The services' own tables are the record.
const DISPOSABLE = { removeOnComplete: true, removeOnFail: true };

/** One service's BullMQ queues and workers. */
export class JobRunner {
  private readonly queues = new Map<string, AnyQueue>();
  private readonly names = new Set<string>();
  private readonly workers: AnyWorker[] = [];
  private readonly loops: Loop[] = [];
  private readonly stopping = new AbortController();
  private opened: Promise<JobBackend> | undefined;

  constructor(
    private readonly openBackend: () => JobBackend | Promise<JobBackend>,
    private readonly settings: Settings,
    private readonly log: Logger,
    private readonly metrics: Metrics,
  ) {
    // Every running job listens to this signal.
    setMaxListeners(0, this.stopping.signal);
  }

  queue<Data>(name: string): JobQueue<Data> {
    // Opened now, so that `checkReady` at start reports a backend that cannot be reached.
    this.backend().catch(() => undefined);
    this.names.add(name);
    return {
      name,
      add: async (jobs) => {
        const bulk = jobs.map(({ id, data, traceparent = currentTraceparent() }) => ({
          name,
          data: { data, traceparent },
          opts: { ...DISPOSABLE, jobId: id, attempts: ATTEMPTS, backoff: { type: 'fixed', delay: RETRY_MS } },
        }));
        await this.checkReady();
        if (bulk.length > 0) await within(10_000, 'The job queue', (await this.open(name)).addBulk(bulk));
      },
    };
  }

  async start(definition: JobWorker): Promise<void> {
    const { queue, concurrency } = definition;
    const lockDuration = Math.round(this.settings.jobs.lockSeconds * 1000);
    const worker = (await this.backend()).worker(queue, (job, token) => this.run(definition, job, token), {
      concurrency,
      lockDuration,
      stalledInterval: Math.round(lockDuration / 3),
      maxStalledCount: 10,
    });
    this.workers.push(worker);
    worker.on('error', (error) => this.log.debug({ err: error, queue }, 'A queue worker reported an error'));
    await worker.waitUntilReady();
    this.promoteRetries(queue);
  }

  async checkReady(): Promise<void> {
    (await this.opened)?.checkReady();
  }

  depths(): Promise<ServiceStatus['queues']> {
    return Promise.all(
      [...this.names].map(async (name) => {
        const { waiting = 0, active = 0 } = await (await this.open(name)).getJobCounts('waiting', 'active');
        return { name, waiting, active };
      }),
    );
  }

  async stopWorkers(): Promise<void> {
    this.stopping.abort();
    await Promise.all([...this.workers.map((worker) => worker.close()), ...this.loops.map((loop) => loop.stop())]);
  }

  async close(): Promise<void> {
    await Promise.all([...this.queues.values()].map((queue) => queue.close()));
    (await this.opened?.catch(() => undefined))?.close();
  }

  private backend(): Promise<JobBackend> {
    return (this.opened ??= Promise.resolve().then(this.openBackend));
  }

  private async open(name: string): Promise<AnyQueue> {
    const backend = await this.backend();
    let queue = this.queues.get(name);
    if (!queue) {
      queue = backend.queue(name);
      queue.on('error', (error) => this.log.debug({ err: error, queue: name }, 'A queue reported an error'));
      this.queues.set(name, queue);
    }
    try {
      await queue.waitUntilReady();
    } catch (error) {
      // BullMQ remembers a failed first connection for good.
      this.queues.delete(name);
      await queue.close().catch(() => undefined);
      throw error;
    }
    return queue;
  }

  /**
   * Periodically makes delayed retries due. One scheduled while the clock was ahead would otherwise wait until real
   * time caught up.
   */
  private promoteRetries(name: string): void {
    const loop = new Loop(`${name} retries`, 10_000, async () => {
      await this.checkReady();
      await (await this.open(name)).promoteJobs();
    });
    this.loops.push(loop);
    loop.start(this.log);
  }

  private async run(definition: JobWorker, job: Job<Payload>, token: string | undefined): Promise<void> {
    const { queue } = definition;
    const { signal } = this.stopping;
    const finish = this.metrics.jobs.startTimer({ queue });
    try {
      // A job that was fetched just as the stop began would never see the signal fire.
      signal.throwIfAborted();
      await inSpan(`${queue} job`, { kind: 'consumer', traceparent: job.data.traceparent }, () =>
        definition.handle(job.data.data, { signal, isLast: job.attemptsMade + 1 >= ATTEMPTS }),
      );
      finish({ result: 'done' });
    } catch (error) {
      const isExpected = error instanceof RetryLater || signal.aborted;
      if (!isExpected) this.log.warn({ err: error, queue, job: job.id }, 'A job failed');
      const isPostponed = isExpected || isTransient(error);
      finish({ result: isPostponed ? 'postponed' : 'failed' });
      if (!isPostponed) throw error;
      await job.moveToDelayed(Date.now() + RETRY_MS, token);
      throw new DelayedError();
    }
  }
}
