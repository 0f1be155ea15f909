import { SourceCondition, SourceProblem, SyncCounts, type RunReason } from '@capstan/api';
import { events } from '@capstan/events';
import type { Database } from '@capstan/runtime';
import type { Prisma, PrismaClient, Run, Source } from '../generated/client.js';
import { nextConditions, nextDelay, type Failure } from './outcome.js';
import type { SyncResult } from './sync-source.js';

const RUNS_KEPT = 100;

/** Records how runs end, and when each source is next due. */
export class RunRecorder {
  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly defaultInterval: number,
  ) {}

  /** The result for an unchanged source, which repeats the last read's commit, totals and problems. */
  async unchanged({ id: sourceId, appliedRevision, cursor }: Source): Promise<SyncResult> {
    const last = await this.database.prisma.run.findFirst({
      where: { sourceId, status: { in: ['succeeded', 'skipped'] }, servedBy: null },
      orderBy: { sequence: 'desc' },
    });
    const { added = 0, updated = 0, unchanged = 0, filtered = 0 } = SyncCounts.nullish().parse(last?.counts) ?? {};
    return {
      commit: last?.commit ?? undefined,
      counts: { added: 0, updated: 0, unchanged: added + updated + unchanged, deleted: 0, filtered },
      problems: SourceProblem.array().parse(last?.problems ?? []),
      revision: appliedRevision ?? undefined,
      cursor: cursor ?? undefined,
    };
  }

  success(
    source: Source,
    run: Run,
    reason: RunReason,
    { commit, counts, problems, revision, cursor }: SyncResult,
    appliedReading: string,
  ): Promise<void> {
    const status = reason === 'up-to-date' ? 'skipped' : 'succeeded';
    const applied = {
      appliedRevision: revision ?? null,
      appliedReading,
      appliedFilter: JSON.stringify(source.filter),
      cursor: cursor ?? null,
    };
    const errors = problems.filter(({ severity }) => severity === 'error').length;
    return this.database.transaction(async (transaction, emit) => {
      if (
        !(await this.finish(transaction, source, run, problems, { status, reason, commit, counts, problems }, applied))
      )
        return;
      if (status === 'skipped' && run.trigger === 'schedule' && source.failures === 0) return;
      const data = {
        source: source.name,
        runId: run.id,
        trigger: run.trigger,
        reason,
        commit,
        counts,
        errorCount: errors,
        warningCount: problems.length - errors,
      };
      emit(events.runCompleted, { workspace: source.workspace, subject: source.name, data });
    });
  }

  failure(source: Source, run: Run, reason: RunReason, failure: Failure): Promise<void> {
    const error = failure.message;
    return this.database.transaction(async (transaction, emit) => {
      if (!(await this.finish(transaction, source, run, failure, { status: 'failed', reason, error }, {}))) return;
      emit(events.runFailed, {
        workspace: source.workspace,
        subject: source.name,
        data: { source: source.name, runId: run.id, trigger: run.trigger, error },
      });
    });
  }

  /**
   * Records a run's end and schedules the next. Returns false if the source was removed, or another worker took the run
   * over.
   */
  private async finish(
    transaction: Prisma.TransactionClient,
    { id: sourceId, ...source }: Source,
    { id, sequence }: Run,
    ending: Failure | SourceProblem[],
    outcome: Prisma.RunUpdateManyMutationInput,
    applied: Prisma.SourceUpdateManyMutationInput,
  ): Promise<boolean> {
    // Lock the source's row first, as its removal does, so that the two cannot deadlock.
    const [locked] = await transaction.$queryRaw<
      (Pick<Source, 'intervalSeconds'> & { now: Date })[]
    >`SELECT "intervalSeconds", clock_timestamp() AS now FROM sources WHERE id = ${sourceId}::uuid FOR UPDATE`;
    // The scheduler goes by the database's clock, whatever a worker's says.
    const now = locked?.now ?? new Date();
    const { count } = await transaction.run.updateMany({
      where: { id, sequence },
      data: { ...outcome, progress: null, finishedAt: now },
    });
    if (count === 0) return false;

    const failures = Array.isArray(ending) ? 0 : source.failures + 1;
    const nextRunAt = new Date(
      now.getTime() + nextDelay(locked?.intervalSeconds ?? this.defaultInterval, failures, Math.random()) * 1000,
    );
    const conditions = nextConditions(SourceCondition.array().parse(source.conditions), ending, now);
    await transaction.source.updateMany({
      where: { id: sourceId },
      data: { ...applied, failures, nextRunAt, conditions },
    });
    // Delete old runs, but keep the newest one with counts, since an unchanged source's result is copied from it.
    await transaction.$executeRaw`
      DELETE FROM runs WHERE id IN (SELECT id FROM runs WHERE "sourceId" = ${sourceId}::uuid ORDER BY sequence DESC OFFSET ${RUNS_KEPT})
        AND "finishedAt" IS NOT NULL AND sequence IS DISTINCT FROM (SELECT max(sequence) FROM runs WHERE "sourceId" = ${sourceId}::uuid AND counts IS NOT NULL)`;
    return true;
  }
}
