import {
  AdvisoryImport,
  type AdvisoryMirror,
  type AdvisoryMirrorInput,
  type Identity,
  type Page,
  type PageQuery,
} from '@capstan/api';
import { SecretBox } from '@capstan/crypto';
import { CapstanError, messageOf } from '@capstan/errors';
import { events } from '@capstan/events';
import { checkTarget, withoutQuery } from '@capstan/outbound';
import { actorOf, cutPage, decodeCursor, Loop } from '@capstan/runtime';
import type { Settings } from '@capstan/settings';
import { printable, truncate } from '@capstan/text';
import { z } from 'zod';
import type { ScannerDatabase } from '../database.js';
import type { AdvisoryMirror as Row } from '../generated/client.js';
import { importFrom } from './download.js';
import { storeRecords } from './store.js';

const TICK_MS = 5000;
const CONCURRENCY = 4;
const RETRY_SECONDS = 300;
const SYNC_TIMEOUT_MS = 3_600_000;
const NO_VALIDATORS = { etag: null, lastModified: null };

const toMirror = ({ name, url, intervalSeconds, dueAt, syncedAt, error, lastImport }: Row): AdvisoryMirror => ({
  name,
  url: withoutQuery(url),
  intervalSeconds,
  isSyncing: dueAt <= new Date(),
  syncedAt: syncedAt?.toISOString(),
  error: error ?? undefined,
  lastImport: AdvisoryImport.safeParse(lastImport).data,
});
const placeOf = ({ workspace, name, url }: Pick<Row, 'workspace' | 'name' | 'url'>): string =>
  `${workspace} ${name} ${url}`;
const notFound = (name: string): Error => new CapstanError('not_found', `There is no mirror "${name}".`);

/** Keeps the URLs from which OSV records are imported, and syncs each on its schedule. */
export class Mirrors {
  /** Each syncs one mirror at a time and skips those that are taken, so a slow mirror holds up only its own loop. */
  readonly loops = Array.from(
    { length: CONCURRENCY },
    (_, at) => new Loop(`advisory mirrors ${at + 1}`, TICK_MS, (signal) => this.syncDue(signal)),
  );

  constructor(
    private readonly database: ScannerDatabase,
    private readonly settings: Settings,
  ) {}

  private get secrets(): SecretBox {
    return new SecretBox(this.settings, 'mirror');
  }

  async list(workspace: string, { limit, cursor }: PageQuery): Promise<Page<AdvisoryMirror>> {
    const rows = await this.database.prisma.advisoryMirror.findMany({
      where: { workspace, name: { gt: decodeCursor(cursor, z.string()) } },
      orderBy: { name: 'asc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ name }) => name, toMirror);
  }

  async read(workspace: string, name: string): Promise<AdvisoryMirror> {
    const row = await this.database.prisma.advisoryMirror.findFirst({ where: { workspace, name } });
    if (!row) throw notFound(name);
    return toMirror(row);
  }

  async set(caller: Identity, name: string, given: z.output<typeof AdvisoryMirrorInput>): Promise<AdvisoryMirror> {
    const [{ workspace }, { intervalSeconds, token }, url] = [caller, given, checkTarget(given.url).href];
    const sealed = token && { sealedToken: this.secrets.seal(token, placeOf({ workspace, name, url })) };
    const row = await this.database.transaction(async (transaction, emit) => {
      const where = { workspace_name: { workspace, name } };
      const isMoved = (await transaction.advisoryMirror.findUnique({ where }))?.url !== url;
      const data = {
        url,
        intervalSeconds,
        dueAt: new Date(0),
        ...(isMoved && { ...NO_VALIDATORS, sealedToken: null }),
        ...sealed,
      };
      emit(events.advisoryMirrorSet, {
        workspace,
        actor: actorOf(caller),
        subject: name,
        data: { name, url: withoutQuery(url), intervalSeconds },
      });
      return transaction.advisoryMirror.upsert({
        where,
        create: { workspace, name, ...data },
        update: { ...data, revision: { increment: 1 } },
      });
    });
    for (const loop of this.loops) loop.nudge();
    return toMirror(row);
  }

  /** Makes it due now. With `force`, its file is fetched even if it has not changed. */
  async request(workspace: string, name: string, force: boolean): Promise<AdvisoryMirror> {
    const [row] = await this.database.prisma.advisoryMirror.updateManyAndReturn({
      where: { workspace, name },
      data: { dueAt: new Date(0), revision: { increment: 1 }, ...(force && NO_VALIDATORS) },
    });
    if (!row) throw notFound(name);
    for (const loop of this.loops) loop.nudge();
    return toMirror(row);
  }

  async remove(caller: Identity, name: string): Promise<AdvisoryMirror> {
    const { workspace } = caller;
    const mirror = await this.read(workspace, name);
    await this.database.transaction(async (transaction, emit) => {
      await transaction.advisoryMirror.deleteMany({ where: { workspace, name } });
      emit(events.advisoryMirrorRemoved, { workspace, actor: actorOf(caller), subject: name, data: { name } });
    });
    return mirror;
  }

  private async syncDue(signal: AbortSignal): Promise<void> {
    const { prisma, locks } = this.database;
    const now = new Date();
    // One that is due later than its interval allows was scheduled while the clock was ahead.
    const due = await prisma.$queryRaw<Pick<Row, 'workspace' | 'name' | 'dueAt'>[]>`
      SELECT workspace, name, "dueAt" FROM advisory_mirrors
      WHERE "dueAt" <= ${now} OR "dueAt" > ${now}::timestamptz + ("intervalSeconds" + 300) * interval '1 second' ORDER BY "dueAt"`;
    for (const where of due) {
      if (signal.aborted) return;
      await locks.runIfFree(`advisory mirror ${where.workspace} ${where.name}`, async () => {
        // Another loop or replica may have synced it meanwhile.
        const row = await prisma.advisoryMirror.findFirst({ where });
        if (row) await this.sync(row, signal);
      });
    }
  }

  private async sync(row: Row, stopping: AbortSignal): Promise<void> {
    const { database, settings } = this;
    const { workspace, name, url, revision, intervalSeconds, sealedToken } = row;
    const where = { workspace, name, url, revision };
    const after = (seconds: number): Date => new Date(Date.now() + seconds * 1000);
    const deadline = AbortSignal.timeout(SYNC_TIMEOUT_MS);
    try {
      const fetched = await importFrom(
        { ...row, token: sealedToken === null ? undefined : this.secrets.open(sealedToken, placeOf(row)) },
        {
          connectSeconds: settings.sync.idleTimeoutSeconds,
          maxBytes: settings.limits.sourceBytes,
          signal: AbortSignal.any([stopping, deadline]),
          showsPaths: true,
        },
        (records) => storeRecords(database, { workspace, mirror: name }, records),
      );
      const { imported, ...validators } = fetched ?? {};
      await database.prisma.advisoryMirror.updateMany({
        where,
        data: { ...validators, lastImport: imported, syncedAt: new Date(), error: null, dueAt: after(intervalSeconds) },
      });
    } catch (cause) {
      if (stopping.aborted) return;
      const error = deadline.aborted ? 'The sync took over an hour.' : truncate(printable(messageOf(cause)), 500);
      await database.transaction(async (transaction, emit) => {
        const data = { error, dueAt: after(Math.min(intervalSeconds, RETRY_SECONDS)) };
        const { count } = await transaction.advisoryMirror.updateMany({ where, data });
        if (count > 0 && error !== row.error)
          emit(events.advisoryMirrorFailed, { workspace, subject: name, data: { name, error } });
      });
    }
  }
}
