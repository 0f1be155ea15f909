import { SinkSettings } from '@capstan/api';
import { messageOf } from '@capstan/errors';
import { events } from '@capstan/events';
import { createEvent, type Logger } from '@capstan/runtime';
import { storable, truncate } from '@capstan/text';
import type { AuditDatabase } from '../database.js';
import type { Prisma, Sink } from '../generated/client.js';
import type { Journal } from '../log/journal.js';
import { Reader } from '../queries/reader.js';
import { Refusal, type Destination } from './adapters/adapter.js';
import { ADAPTERS } from './adapters/index.js';
import { openDestination } from './destination.js';
import { inParcels, matcherOf, send, toDelivered } from './parcels.js';
import type { SinkStore } from './sink-store.js';

const MAX_BACKOFF_MS = 300_000;
const MAX_RETRY_AFTER_MS = 3_600_000;

const toRemark = (text: string): string => truncate(storable(text), 300);

function delayAfter(error: unknown, failures: number): number {
  const asked = (error instanceof Refusal ? error.retryAfterMs : undefined) ?? 0;
  return Math.max(
    Math.min(asked, MAX_RETRY_AFTER_MS),
    Math.min(1000 * 2 ** failures, MAX_BACKOFF_MS) * (0.5 + Math.random() / 2),
  );
}

function owesCheckpoint({ settings, checkpointAt, checkpointSize }: Sink, size: number): boolean {
  const { checkpointSeconds } = SinkSettings.parse(settings);
  return (
    checkpointSeconds !== undefined &&
    checkpointSize < size &&
    (checkpointAt?.getTime() ?? 0) + checkpointSeconds * 1000 <= Date.now()
  );
}

/** Feeds each sink from the journal, on its own: a position moves only after the receiver has answered. */
export class Courier {
  constructor(
    private readonly database: AuditDatabase,
    private readonly journal: Journal,
    private readonly store: SinkStore,
    private readonly log: Logger,
  ) {}

  /** It does not wait for the deliveries, so a sink that hangs delays no other. */
  async startDue(signal: AbortSignal): Promise<void> {
    const { prisma, locks } = this.database;
    const sinks = await prisma.sink.findMany({ where: { OR: [{ retryAt: null }, { retryAt: { lte: new Date() } }] } });
    if (sinks.length === 0) return;
    const sizes = new Map(
      (await prisma.log.findMany({ select: { workspace: true, size: true } })).map(({ workspace, size }) => [
        workspace,
        Number(size),
      ]),
    );
    for (const sink of sinks) {
      const { workspace, name, revision, position } = sink;
      const size = sizes.get(workspace) ?? 0;
      if (position >= size && !owesCheckpoint(sink, size)) continue;
      locks
        .runIfFree(`audit sink ${revision}`, () => this.attempt(revision, size, signal))
        .catch((error: unknown) => {
          if (!signal.aborted) this.log.warn({ err: error, workspace, sink: name }, 'A sink could not be served');
        });
    }
  }

  private async attempt(revision: string, size: number, stopping: AbortSignal): Promise<void> {
    const { prisma } = this.database;
    // Another replica may have served it since it was listed.
    const sink = await prisma.sink.findFirst({ where: { revision } });
    if (!sink || (sink.retryAt?.getTime() ?? 0) > Date.now()) return;
    let { failures } = sink;
    const save = async (data: Prisma.SinkUpdateManyMutationInput): Promise<void> => {
      failures = 0;
      const { count } = await prisma.sink.updateMany({
        where: { revision },
        data: { ...data, failures, retryAt: null },
      });
      if (count === 0) throw new Error('The sink was changed.');
    };
    let destination: ReturnType<typeof openDestination> | undefined;
    try {
      destination = openDestination(SinkSettings.parse(sink.settings), this.store.secretOf(sink), stopping);
      await this.deliver(sink, size, destination, save);
    } catch (error) {
      if (stopping.aborted) return;
      const data = {
        failures: failures + 1,
        lastError: toRemark(messageOf(error)),
        retryAt: new Date(Date.now() + delayAfter(error, failures)),
      };
      const { count } = await prisma.sink.updateMany({ where: { revision }, data });
      if (count > 0)
        this.log.warn(
          { workspace: sink.workspace, sink: sink.name, cause: data.lastError },
          'A sink failed and will be retried',
        );
    } finally {
      await destination?.close();
    }
  }

  private async deliver(
    sink: Sink,
    size: number,
    destination: Destination,
    save: (data: Prisma.SinkUpdateManyMutationInput) => Promise<void>,
  ): Promise<void> {
    const { workspace } = sink;
    const { type, filter } = SinkSettings.parse(sink.settings);
    const [adapter, matches] = [ADAPTERS[type], matcherOf(filter)];
    // What a receiver dropped for good stays in sight, where an outage that has passed does not.
    let lastError = sink.failures > 0 ? null : sink.lastError;
    const sent = (remark: string | undefined): object => ({
      deliveredAt: new Date(),
      lastError: (lastError = remark === undefined ? lastError : toRemark(remark)),
    });

    if (owesCheckpoint(sink, size)) {
      const { pruned, ...data } = await this.journal.head(workspace);
      const event = createEvent('audit', events.checkpointSigned, { workspace, data });
      await save({
        ...sent(await send(adapter, [{ event, body: JSON.stringify(event) }], destination)),
        checkpointSize: data.size,
        checkpointAt: new Date(),
      });
    }
    for await (const rows of new Reader(this.database.prisma, workspace).all(Number(sink.position), size)) {
      const wanted = rows.flatMap(({ index, body, terms }) =>
        body !== null && matches(terms) ? [{ index, ...toDelivered(body) }] : [],
      );
      for (const parcel of inParcels(wanted, adapter))
        await save({ ...sent(await send(adapter, parcel, destination)), position: (parcel.at(-1)?.index ?? 0) + 1 });
      await save({ position: (rows.at(-1)?.index ?? 0) + 1 });
    }
  }
}
