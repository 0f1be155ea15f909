import { DEFAULT_WORKSPACE, SourceCredentials } from '@capstan/api';
import type { SecretBox } from '@capstan/crypto';
import { CapstanError, hasCode, messageOf } from '@capstan/errors';
import { isTransient, RetryLater, type Database, type Logger } from '@capstan/runtime';
import type { Settings } from '@capstan/settings';
import { storable, truncate } from '@capstan/text';
import { withDeadline } from '../deadlines.js';
import type { PrismaClient, Run, Source } from '../generated/client.js';
import type { Registry } from '../registry-upload.js';
import type { FetchContext } from '../sources/adapter.js';
import { describeSource, detectType } from '../sources/index.js';
import { reasonToRun, type Failure } from './outcome.js';
import { RunRecorder } from './recorder.js';
import { UNFINISHED } from './scheduler.js';
import { readingKey, syncSource, type Stage, type SyncResult } from './sync-source.js';
import { withRunResources } from './run-resources.js';

function failureOf(error: unknown, stage: Stage | undefined, isOverdue: boolean): Failure {
  const isUnusable =
    stage === 'reading' || hasCode(error, 'invalid_content') || (hasCode(error, 'limit_exceeded') && !isOverdue);
  return {
    message: storable(truncate(messageOf(error), 4000)),
    of: stage === 'storing' ? 'synced' : isUnusable ? 'valid' : 'available',
  };
}

/** Carries out runs, one at a time for each source over all workers. */
export class RunExecutor {
  private readonly recorder: RunRecorder;

  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly registry: Registry,
    private readonly box: SecretBox,
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.recorder = new RunRecorder(database, settings.sync.intervalSeconds);
  }

  async execute(runId: string, stopping: AbortSignal): Promise<void> {
    const { prisma, locks } = this.database;
    const found = await prisma.run.findUnique({ where: { id: runId }, select: { sourceId: true } });
    if (!found) return;

    const ran = await locks.runIfFree(`sync source ${found.sourceId}`, async () => {
      // Take a new sequence number, so that the registry does not refuse a resumed run because a later one was applied.
      const [run] = await prisma.$queryRaw<Run[]>`
        UPDATE runs SET status = 'running', progress = 'Connecting', sequence = nextval('runs_sequence_seq')
        WHERE id = ${runId}::uuid AND status = ANY(${UNFINISHED}) RETURNING *`;
      const source = run && (await prisma.source.findUnique({ where: { id: run.sourceId } }));
      if (source) await this.attempt(source, run, stopping);
    });
    if (!ran) throw new RetryLater('Another run of this source is under way');
  }

  private async attempt(source: Source, run: Run, stopping: AbortSignal): Promise<void> {
    const { sourceSeconds } = this.settings.limits;
    const overdue = new CapstanError('limit_exceeded', `The sync took over ${sourceSeconds} s (limits.sourceSeconds).`);
    const isFirst = source.appliedFilter === null;
    const hasNewFilter = !isFirst && source.appliedFilter !== JSON.stringify(source.filter);
    const reason = reasonToRun({ isFirst, hasNewFilter, isManual: run.trigger === 'manual' });
    const reached: { stage?: Stage } = {};

    let result: SyncResult | undefined;
    try {
      result = await withDeadline(stopping, sourceSeconds, overdue, (signal) =>
        this.sync(source, run, hasNewFilter, reached, signal),
      );
    } catch (error) {
      // An outage of a Capstan service is retried rather than recorded, for as long as the run itself may take.
      const mayWait = isTransient(error) && Date.now() - run.createdAt.getTime() < sourceSeconds * 1000;
      if (stopping.aborted || mayWait) throw error;
      if (!(error instanceof CapstanError))
        this.log.error({ err: error, source: source.name }, 'A sync failed unexpectedly');
      const failure = failureOf(error, reached.stage, error === overdue);
      await this.recorder.failure(
        source,
        run,
        reason === 'data-changed' && failure.of === 'available' ? 'check-failed' : reason,
        failure,
      );
      return;
    }

    const { added = 0, updated = 0, deleted = 0 } = result?.counts ?? {};
    const hadCause = added + updated + deleted > 0 || isFirst || hasNewFilter || run.isForced;
    await this.recorder.success(
      source,
      run,
      hadCause ? reason : 'up-to-date',
      result ?? (await this.recorder.unchanged(source)),
      readingKey(source, this.settings),
    );
  }

  private sync(
    source: Source,
    run: Run,
    hasNewFilter: boolean,
    reached: { stage?: Stage },
    signal: AbortSignal,
  ): Promise<SyncResult | undefined> {
    const { settings, registry } = this;
    const { prisma } = this.database;
    const report = async (stage: Stage, progress: string): Promise<void> => {
      reached.stage = stage;
      await prisma.run.updateMany({ where: { id: run.id }, data: { progress } });
      // From here the registry may change, so a crash must not leave the old content marked as the one applied.
      if (stage === 'storing')
        await prisma.source.updateMany({ where: { id: source.id }, data: { appliedRevision: null } });
    };

    return withRunResources(source.id, settings, signal, async (resources) => {
      const credentials = SourceCredentials.parse(
        JSON.parse(source.credentials === null ? '{}' : this.box.open(source.credentials, `${source.id} credentials`)),
      );
      const context = {
        ...resources,
        settings,
        signal,
        credentials,
        mayUseWorkerCredentials: source.workspace === DEFAULT_WORKSPACE,
        cursor: undefined,
      };
      if (source.type === 'auto') await this.settleType(source, context);

      const isSameReading = !run.isForced && !hasNewFilter && source.appliedReading === readingKey(source, settings);
      const memory = isSameReading
        ? { appliedRevision: source.appliedRevision ?? undefined, cursor: source.cursor ?? undefined }
        : { appliedRevision: undefined };
      return syncSource(source, { ...context, ...memory, registry, report, sequence: Number(run.sequence) });
    });
  }

  private async settleType(source: Source, context: FetchContext): Promise<void> {
    const { id, location } = source;
    const type = await detectType(location, context);
    // Derive the namespace again: a repository's path names its owner, which a plain URL's does not.
    const { namespace } = source.isNamespaceGiven ? source : describeSource({ location, type });
    Object.assign(source, { type, namespace: namespace ?? source.namespace });
    await this.database.prisma.source.updateMany({
      where: { id, location, type: 'auto' },
      data: { type, namespace: source.namespace },
    });
  }
}
