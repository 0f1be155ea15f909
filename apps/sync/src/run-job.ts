import { SourceProblem, SyncCounts } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import { events } from '@capstan/events';
import { isTransient, RetryLater, type Database, type Logger } from '@capstan/runtime';
import type { Settings } from '@capstan/settings';
import { storable } from '@capstan/text';
import { withDeadline } from './deadlines.js';
import type { Prisma, PrismaClient, Run, Source } from './generated/client.js';
import type { Registry } from './registry-upload.js';
import { UNFINISHED } from './scheduler.js';
import { withScratch } from './scratch.js';
import { syncSource, type SyncResult } from './sync-source.js';

const RUNS_KEPT = 100;

/** Carries out runs, one at a time for each source over all workers, and records how they ended. */
export class RunExecutor {
  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly registry: Registry,
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {}

  async execute(runId: string, stopping: AbortSignal): Promise<void> {
    const { prisma, locks } = this.database;
    const found = await prisma.run.findUnique({ where: { id: runId }, select: { sourceId: true } });
    if (!found) return;

    const ran = await locks.runIfFree(`sync source ${found.sourceId}`, async () => {
      // A new sequence, so that a run resumed after a crash is not fenced out by one that overtook it.
      const [run] = await prisma.$queryRaw<Run[]>`
        UPDATE runs SET status = 'running', progress = 'Connecting', sequence = nextval('runs_sequence_seq')
        WHERE id = ${runId}::uuid AND status = ANY(${UNFINISHED}) RETURNING *`;
      const source = run && (await prisma.source.findUnique({ where: { id: run.sourceId } }));
      if (source) await this.attempt(source, run, stopping);
    });
    if (!ran) throw new RetryLater('Another run of this source is under way');
  }

  private async attempt(source: Source, run: Run, stopping: AbortSignal): Promise<void> {
    const { settings, registry } = this;
    const { sourceSeconds } = settings.limits;
    const overdue = new CapstanError('limit_exceeded', `The sync took over ${sourceSeconds} s (limits.sourceSeconds).`);
    const report = async (progress: string): Promise<void> => {
      await this.database.prisma.run.updateMany({ where: { id: run.id }, data: { progress } });
      // From here the registry may change, so a crash must not leave the old content marked as the one applied.
      await this.database.prisma.source.updateMany({
        where: { id: source.id },
        data: { fingerprint: source.fingerprint && '' },
      });
    };

    let result: SyncResult | undefined;
    try {
      result = await withScratch(source.id, (scratch) =>
        withDeadline(stopping, sourceSeconds, overdue, (signal) =>
          syncSource(source, { settings, registry, scratch, signal, report, sequence: Number(run.sequence) }),
        ),
      );
    } catch (error) {
      // An outage of our own is waited out, for as long as the run itself may take.
      const mayWait = isTransient(error) && Date.now() - run.createdAt.getTime() < sourceSeconds * 1000;
      if (stopping.aborted || mayWait) throw error;
      if (!(error instanceof CapstanError))
        this.log.error({ err: error, source: source.name }, 'A sync failed unexpectedly');
      await this.recordFailure(source, run, storable(messageOf(error)));
      return;
    }
    await this.recordSuccess(source, run, result ?? (await this.unchangedResult(source)));
  }

  /** The last read still holds, and so do its problems. */
  private async unchangedResult({ id: sourceId, fingerprint }: Source): Promise<SyncResult> {
    const last = await this.database.prisma.run.findFirst({
      where: { sourceId, status: 'succeeded' },
      orderBy: { sequence: 'desc' },
    });
    const { added = 0, updated = 0, unchanged = 0 } = SyncCounts.nullish().parse(last?.counts) ?? {};
    return {
      commit: last?.commit ?? undefined,
      counts: { added: 0, updated: 0, unchanged: added + updated + unchanged, deleted: 0 },
      problems: SourceProblem.array().parse(last?.problems ?? []),
      fingerprint: fingerprint ?? '',
    };
  }

  private recordSuccess(
    source: Source,
    run: Run,
    { commit, counts, problems, fingerprint }: SyncResult,
  ): Promise<void> {
    const hasChanges = counts.added + counts.updated + counts.deleted > 0;
    const reason = source.fingerprint === null ? 'first-sync' : hasChanges ? 'data-changed' : 'up-to-date';
    const errors = problems.filter(({ severity }) => severity === 'error').length;
    return this.database.transaction(async (transaction, emit) => {
      if (
        !(await this.finish(
          transaction,
          source,
          run,
          { status: 'succeeded', reason, commit, counts, problems },
          fingerprint,
        ))
      )
        return;
      if (reason === 'up-to-date' && run.trigger === 'schedule') return;
      const data = {
        source: source.name,
        runId: run.id,
        trigger: run.trigger,
        reason,
        commit,
        counts,
        errors,
        warnings: problems.length - errors,
      };
      emit(events.runCompleted, { workspace: source.workspace, subject: source.name, data });
    });
  }

  private recordFailure(source: Source, run: Run, error: string): Promise<void> {
    return this.database.transaction(async (transaction, emit) => {
      if (!(await this.finish(transaction, source, run, { status: 'failed', error }))) return;
      emit(events.runFailed, {
        workspace: source.workspace,
        subject: source.name,
        data: { source: source.name, runId: run.id, trigger: run.trigger, error },
      });
    });
  }

  /** Returns false where the source was removed meanwhile, or another worker took the run over. */
  private async finish(
    transaction: Prisma.TransactionClient,
    source: Source,
    { id, sequence }: Run,
    outcome: Prisma.RunUpdateManyMutationInput,
    fingerprint?: string,
  ): Promise<boolean> {
    // The source's row first, as its removal takes it, so that the two cannot deadlock.
    await transaction.$executeRaw`SELECT FROM sources WHERE id = ${source.id}::uuid FOR UPDATE`;
    const { count } = await transaction.run.updateMany({
      where: { id, sequence },
      data: { ...outcome, progress: null, finishedAt: new Date() },
    });
    if (count === 0) return false;

    const nextRunAt = new Date(Date.now() + (source.intervalSeconds ?? this.settings.sync.intervalSeconds) * 1000);
    await transaction.source.updateMany({ where: { id: source.id }, data: { nextRunAt, fingerprint } });
    // The newest success always stays, since an unchanged source's report is copied from it.
    await transaction.$executeRaw`
      DELETE FROM runs WHERE id IN (SELECT id FROM runs WHERE "sourceId" = ${source.id}::uuid ORDER BY sequence DESC OFFSET ${RUNS_KEPT})
        AND sequence IS DISTINCT FROM (SELECT max(sequence) FROM runs WHERE "sourceId" = ${source.id}::uuid AND status = 'succeeded')`;
    return true;
  }
}
