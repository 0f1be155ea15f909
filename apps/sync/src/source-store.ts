import type { Identity, NewSource, Page, PageQuery, Source, SourceType, SyncRun } from '@capstan/api';
import { toLabel } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, cutPage, decodeCursor, isOperator, type Database, type Logger } from '@capstan/runtime';
import type { Settings } from '@capstan/settings';
import { z } from 'zod';
import type { PrismaClient, Run, Source as SourceRow } from './generated/client.js';
import { uploadSnapshot, type Registry } from './registry-upload.js';
import type { Scheduler } from './scheduler.js';
import { detectAdapter, SOURCE_ADAPTERS } from './sources/index.js';
import { toRun, toSource } from './views.js';

const NOTHING = {
  entries: [],
  unreadPaths: [],
  content: () => Promise.reject(new Error('An empty snapshot has no content')),
};

export class SourceStore {
  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly scheduler: Scheduler,
    private readonly registry: Registry,
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {}

  /** Adds a source and starts its first sync. */
  async add(caller: Identity, { name, ref, intervalSeconds, ...given }: NewSource): Promise<Source> {
    const { workspace } = caller;
    const { type } = given.type ? SOURCE_ADAPTERS[given.type] : detectAdapter(given.location.trim());
    const { location, isLocal, ...described } = SOURCE_ADAPTERS[type].describe({
      location: given.location.trim(),
      ref,
    });
    if (isLocal && !isOperator(caller))
      throw new CapstanError(
        'forbidden',
        "Only an admin of the default workspace can add a source on the server's disks.",
      );
    const namespace = given.namespace ?? described.namespace ?? `local.${toLabel(name)}`;

    const [source, run] = await this.database.transaction(async (transaction, emit) => {
      const data = [{ workspace, name, type, location, ref, namespace, intervalSeconds, nextRunAt: new Date() }];
      const [created] = await transaction.source.createManyAndReturn({ data, skipDuplicates: true });
      if (!created) throw new CapstanError('conflict', `A source named "${name}" already exists.`);
      emit(events.sourceAdded, {
        workspace,
        actor: actorOf(caller),
        subject: name,
        data: { source: name, type, location },
      });
      return [created, await this.scheduler.request(transaction, created)] as const;
    });
    await this.start(run);
    return this.view(source, run);
  }

  async sync(caller: Identity, name: string): Promise<SyncRun> {
    const { workspace } = caller;
    const source = await this.find(workspace, name);
    const run = await this.database.transaction(async (transaction, emit) => {
      const requested = await this.scheduler.request(transaction, source);
      emit(events.runRequested, {
        workspace,
        actor: actorOf(caller),
        subject: name,
        data: { source: name, runId: requested.id, trigger: 'manual' },
      });
      return requested;
    });
    await this.start(run);
    return toRun(source, run);
  }

  /** Marks the source's capabilities deleted, then forgets it. Their versions stay in the registry. */
  async remove(caller: Identity, name: string): Promise<Source> {
    const { workspace } = caller;
    const source = await this.find(workspace, name);
    const { id, location, namespace } = source;
    // If the removal stops half way, the next sync must put the entries back rather than find nothing new.
    await this.database.prisma.source.updateMany({ where: { id }, data: { fingerprint: null } });

    await this.database.transaction(async (transaction, emit) => {
      // The row's lock keeps new runs out, so this sequence is above that of every run still under way.
      if ((await transaction.source.deleteMany({ where: { id } })).count === 0) return;
      const [next] = await transaction.$queryRaw<
        [{ sequence: bigint }]
      >`SELECT nextval('runs_sequence_seq') AS sequence`;
      const header = { workspace, source: name, location, sequence: Number(next.sequence) };
      await uploadSnapshot(this.registry, {
        header,
        namespace,
        discovery: NOTHING,
        timeoutMs: this.settings.limits.sourceSeconds * 1000,
      });
      emit(events.sourceRemoved, {
        workspace,
        actor: actorOf(caller),
        subject: name,
        data: { source: name, type: source.type as SourceType, location },
      });
    });
    return this.view(source, undefined);
  }

  async show(workspace: string, name: string): Promise<Source> {
    const source = await this.find(workspace, name);
    return this.view(source, (await this.lastRuns([source])).get(source.id));
  }

  async list(workspace: string, { limit, cursor }: PageQuery): Promise<Page<Source>> {
    const where = { workspace, name: { gt: decodeCursor(cursor, z.string()) } };
    const rows = await this.database.prisma.source.findMany({ where, orderBy: { name: 'asc' }, take: limit + 1 });
    const lastRuns = await this.lastRuns(rows);
    return cutPage(
      rows,
      limit,
      ({ name }) => name,
      (source) => this.view(source, lastRuns.get(source.id)),
    );
  }

  async runs(workspace: string, name: string, { limit, cursor }: PageQuery): Promise<Page<SyncRun>> {
    const source = await this.find(workspace, name);
    const where = { sourceId: source.id, sequence: { lt: decodeCursor(cursor, z.int()) } };
    const rows = await this.database.prisma.run.findMany({ where, orderBy: { sequence: 'desc' }, take: limit + 1 });
    return cutPage(
      rows,
      limit,
      ({ sequence }) => Number(sequence),
      (run) => toRun(source, run),
    );
  }

  async run(workspace: string, name: string, id: string): Promise<SyncRun> {
    const source = await this.find(workspace, name);
    const run = await this.database.prisma.run.findFirst({ where: { sourceId: source.id, id } });
    if (!run) throw new CapstanError('not_found', `The source "${name}" has no run ${id}.`);
    return toRun(source, run);
  }

  private async find(workspace: string, name: string): Promise<SourceRow> {
    const source = await this.database.prisma.source.findUnique({ where: { workspace_name: { workspace, name } } });
    if (!source) throw new CapstanError('not_found', `There is no source named "${name}".`);
    return source;
  }

  private async lastRuns(sources: SourceRow[]): Promise<Map<string, Run>> {
    const runs = await this.database.prisma.$queryRaw<Run[]>`
      SELECT DISTINCT ON ("sourceId") * FROM runs WHERE "sourceId" = ANY(${sources.map(({ id }) => id)}::uuid[]) ORDER BY "sourceId", sequence DESC`;
    return new Map(runs.map((run) => [run.sourceId, run]));
  }

  private async start(run: Run): Promise<void> {
    await this.scheduler
      .enqueue([run])
      .catch((error: unknown) => this.log.warn({ err: error }, 'A run will be queued at the next tick'));
  }

  private view(source: SourceRow, lastRun: Run | undefined): Source {
    return toSource(source, lastRun, this.settings.sync.intervalSeconds);
  }
}
