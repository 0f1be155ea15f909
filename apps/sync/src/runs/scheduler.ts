import { currentTraceparent, retryRound, type Database, type JobQueue, type Logger } from '@capstan/runtime';
import type { Prisma, PrismaClient, Run, Source } from '../generated/client.js';

export const UNFINISHED = ['queued', 'running'];

export interface RunJob {
  runId: string;
}

/**
 * Creates and queues sync runs. A run is stored as a row before it gets a job, so a queue that loses its jobs loses no
 * run.
 */
export class Scheduler {
  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly queue: JobQueue<RunJob>,
    private readonly log: Logger,
  ) {}

  /**
   * Creates a run. One that is under way may have fetched before the change that this request is about, so one more may
   * queue behind it. That one will see every change so far, so further requests are recorded as skipped.
   */
  async request(
    transaction: Prisma.TransactionClient,
    { id: sourceId, workspace }: Source,
    trigger: 'manual' | 'webhook',
    isForced = false,
  ): Promise<Run> {
    await transaction.$executeRaw`SELECT FROM sources WHERE id = ${sourceId}::uuid FOR UPDATE`;
    // The update locks the queued run, so no worker starts it before this transaction's changes are visible.
    const [waiting] = await transaction.run.updateManyAndReturn({
      where: { sourceId, status: 'queued' },
      data: isForced ? { isForced } : { status: 'queued' },
    });
    const skipped = waiting && {
      status: 'skipped',
      reason: 'already-running',
      servedBy: waiting.id,
      finishedAt: new Date(),
    };
    return transaction.run.create({
      data: { sourceId, workspace, trigger, isForced, traceparent: currentTraceparent(), ...skipped },
    });
  }

  /** Queues the job for a run. Call it after the transaction of `request` has committed. */
  async start(run: Run): Promise<void> {
    if (run.status === 'queued')
      await this.enqueue([run]).catch((error: unknown) =>
        this.log.warn({ err: error }, 'A run will be queued at the next tick'),
      );
  }

  /** Starts a run for each source that is due, and gives every unfinished run a job. */
  async tick(): Promise<void> {
    const { prisma } = this.database;
    // The next run is dated from the end of the last. If that end lies in the future, the clock was ahead, so run now.
    await prisma.$executeRaw`
      UPDATE sources SET "nextRunAt" = now()
      WHERE "nextRunAt" > now() AND now() + interval '5 seconds' < (
        SELECT "finishedAt" FROM runs WHERE "sourceId" = sources.id AND status <> 'skipped' ORDER BY sequence DESC LIMIT 1)`;
    await prisma.$executeRaw`
      INSERT INTO runs (id, workspace, "sourceId", trigger)
      SELECT gen_random_uuid(), workspace, id, 'schedule' FROM sources
      WHERE "nextRunAt" <= now() AND NOT EXISTS (SELECT FROM runs WHERE "sourceId" = sources.id AND status = ANY(${UNFINISHED}))
      FOR UPDATE SKIP LOCKED`;
    await this.enqueue(
      await prisma.run.findMany({ where: { status: { in: UNFINISHED } }, select: { id: true, traceparent: true } }),
    );
  }

  /** How long the most overdue source has waited. One that is being synced is not late, however long that takes. */
  async lateSeconds(): Promise<number> {
    const [row] = await this.database.prisma.$queryRaw<{ seconds: number | null }[]>`
      SELECT extract(epoch FROM now() - min("nextRunAt"))::float8 AS seconds FROM sources
      WHERE "nextRunAt" < now() AND NOT EXISTS (SELECT FROM runs WHERE "sourceId" = sources.id AND status = 'running')`;
    return row?.seconds ?? 0;
  }

  private async enqueue(runs: Pick<Run, 'id' | 'traceparent'>[]): Promise<void> {
    await this.queue.add(
      runs.map(({ id, traceparent }) => ({
        id: `${id}.${retryRound()}`,
        data: { runId: id },
        traceparent: traceparent ?? '',
      })),
    );
  }
}
