import { currentTraceparent, type Database, type JobQueue } from '@capstan/runtime';
import type { Prisma, PrismaClient, Run, Source } from './generated/client.js';

export const UNFINISHED = ['queued', 'running'];

export interface RunJob {
  runId: string;
}

/** Runs are rows first and jobs second, so a queue that loses its jobs loses no run. */
export class Scheduler {
  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly queue: JobQueue<RunJob>,
  ) {}

  /** A run that has not started yet will see every change made so far, so it serves this request too. */
  async request(transaction: Prisma.TransactionClient, { id: sourceId, workspace }: Source): Promise<Run> {
    const [waiting] = await transaction.run.updateManyAndReturn({
      where: { sourceId, status: 'queued' },
      data: { trigger: 'manual' },
    });
    return (
      waiting ??
      transaction.run.create({ data: { sourceId, workspace, trigger: 'manual', traceparent: currentTraceparent() } })
    );
  }

  async enqueue(runs: Pick<Run, 'id' | 'traceparent'>[]): Promise<void> {
    await this.queue.add(
      runs.map(({ id, traceparent }) => ({ id, data: { runId: id }, traceparent: traceparent ?? '' })),
    );
  }

  /** Starts a run for each source that is due, and gives every unfinished run a job. */
  async tick(): Promise<void> {
    const { prisma } = this.database;
    await prisma.$executeRaw`
      INSERT INTO runs (id, workspace, "sourceId", trigger)
      SELECT gen_random_uuid(), workspace, id, 'schedule' FROM sources
      WHERE "nextRunAt" <= now() AND NOT EXISTS (SELECT FROM runs WHERE "sourceId" = sources.id AND status = ANY(${UNFINISHED}))
      FOR UPDATE SKIP LOCKED`;
    await this.enqueue(
      await prisma.run.findMany({ where: { status: { in: UNFINISHED } }, select: { id: true, traceparent: true } }),
    );
  }
}
