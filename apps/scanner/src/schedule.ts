import { createHash } from 'node:crypto';
import type { Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import type { scannerProto } from '@capstan/grpc';
import { actorOf, inBatches, retryRound, type JobQueue } from '@capstan/runtime';
import type { ScannerDatabase } from './database.js';

// Queueing and storing cost more than an ordinary scan, so a job carries many versions.
const VERSIONS_PER_JOB = 40;
// A rescan of everything keeps only this many in the queue, so that new versions do not wait behind it.
const MAX_QUEUED = 1000;
// How far the workers' clocks may differ.
const CLOCK_SKEW_MS = 300_000;

export interface ScanJob extends scannerProto.ScanTarget {
  traceparent?: string | undefined;
}

/** Queues scan jobs. A version is due again on a schedule, under new rules, and when its exceptions change. */
export class Schedule {
  constructor(
    private readonly database: ScannerDatabase,
    private readonly scans: JobQueue<ScanJob[]>,
  ) {}

  queue(jobs: ScanJob[], round = retryRound()): Promise<void> {
    return this.scans.add(
      [...inBatches(jobs, VERSIONS_PER_JOB)].map((data) => {
        const id = createHash('sha256')
          .update(round + data.map(({ versionId }) => versionId).join())
          .digest('hex');
        return { id, data, traceparent: data[0]?.traceparent };
      }),
    );
  }

  async queueDue(ruleSetVersion: string, rescanMs: number): Promise<void> {
    const { prisma } = this.database;
    // Nothing is due later than one interval from now, unless the clock was ahead or the interval was shortened.
    await prisma.$executeRaw`
      UPDATE targets SET "dueAt" = ${new Date()}, "queuedUntil" = NULL
      WHERE "versionId" IN (SELECT "versionId" FROM targets WHERE "dueAt" > ${new Date(Date.now() + rescanMs + CLOCK_SKEW_MS)} FOR UPDATE SKIP LOCKED)`;
    // Two ranges rather than `<>`, which could not use the index.
    await prisma.$executeRaw`
      UPDATE targets SET "ruleSetVersion" = ${ruleSetVersion}, "dueAt" = least("dueAt", ${new Date()}), "queuedUntil" = NULL
      WHERE "versionId" IN (
        SELECT "versionId" FROM targets WHERE "ruleSetVersion" < ${ruleSetVersion} OR "ruleSetVersion" > ${ruleSetVersion} FOR UPDATE SKIP LOCKED
      )`;
    const due = await prisma.$queryRaw<ScanJob[]>`
      UPDATE targets SET "queuedUntil" = now() + interval '5 minutes'
      WHERE "versionId" IN (
        SELECT "versionId" FROM (SELECT * FROM targets WHERE "dueAt" <= ${new Date()} ORDER BY "dueAt" LIMIT ${MAX_QUEUED} FOR UPDATE SKIP LOCKED) AS oldest
        WHERE "queuedUntil" IS NULL OR "queuedUntil" NOT BETWEEN now() AND now() + interval '6 minutes'
      )
      RETURNING workspace, "versionId", ref, version, digest`;
    await this.queue(due, String(Date.now()));
  }

  async lateSeconds(): Promise<number> {
    const { dueAt } = (await this.database.prisma.target.aggregate({ _min: { dueAt: true } }))._min;
    return dueAt ? Math.max(Date.now() - dueAt.getTime(), 0) / 1000 : 0;
  }

  /** Makes versions due now, without the cached analysis of their content. Returns how many. */
  rescan(caller: Identity, versionId: string | undefined): Promise<number> {
    const { workspace } = caller;
    return this.database.transaction(async (transaction, emit) => {
      const one =
        versionId === undefined ? undefined : await transaction.target.findFirst({ where: { workspace, versionId } });
      if (one === null) throw new CapstanError('not_found', 'That version has not been scanned yet.');
      await transaction.analysis.deleteMany({ where: { workspace, content: one && { endsWith: one.digest } } });
      // A judgement stands, so that an approval does. Only one that left text unread is tried again.
      await transaction.judgement.updateMany({
        where: { workspace, content: one && { endsWith: one.digest }, expiresAt: { not: null } },
        data: { expiresAt: new Date(0) },
      });
      const { count } = await transaction.target.updateMany({
        where: { workspace, versionId },
        data: { dueAt: new Date(), queuedUntil: null },
      });
      emit(events.rescanRequested, {
        workspace,
        actor: actorOf(caller),
        subject: one?.ref,
        data: { versionId, count },
      });
      return count;
    });
  }
}
