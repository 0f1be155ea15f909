import { SinkSettings } from '@capstan/api';
import { messageOf } from '@capstan/errors';
import { events } from '@capstan/events';
import { createEvent, type Logger } from '@capstan/runtime';
import { storable, truncate } from '@capstan/text';
import type { AuditDatabase } from '../database.js';
import type { Prisma, Sink } from '../generated/client.js';
import type { Journal } from '../log/journal.js';
import { Reader } from '../queries/reader.js';
import { PartialDelivery, type Destination } from './adapters/adapter.js';
import { ADAPTERS } from './adapters/index.js';
import { openDestination } from './destination.js';
import { splitIntoBatches, selectEntries, send } from './batches.js';
import { delayAfter, isDue, isCheckpointDue } from './schedule.js';
import type { SinkSecrets } from './sink-secrets.js';

const toRemark = (text: string): string => truncate(storable(text), 300);

/**
 * Delivers journal entries to each sink independently. A sink's position advances only after its receiver has
 * acknowledged.
 */
export class SinkDelivery {
  constructor(
    private readonly database: AuditDatabase,
    private readonly journal: Journal,
    private readonly secrets: SinkSecrets,
    private readonly log: Logger,
  ) {}

  /** Starts a delivery for each sink that is due. Does not wait for them, so a sink that hangs delays no other. */
  async startDue(signal: AbortSignal): Promise<void> {
    const { prisma, locks } = this.database;
    const sinks = (await prisma.sink.findMany()).filter(isDue);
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
      if (position >= size && !isCheckpointDue(sink, size)) continue;
      locks
        .runIfFree(`audit sink ${revision}`, () => this.attempt(revision, size, signal))
        .catch((error: unknown) => {
          if (!signal.aborted) this.log.warn({ err: error, workspace, sink: name }, 'A sink could not be served');
        });
    }
  }

  private async attempt(revision: string, size: number, stopping: AbortSignal): Promise<void> {
    const { prisma } = this.database;
    // Read again: another replica may have delivered to the sink since it was listed.
    const sink = await prisma.sink.findFirst({ where: { revision } });
    if (!sink || !isDue(sink)) return;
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
      destination = openDestination(revision, this.secrets.open(sink), stopping);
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
    const adapter = ADAPTERS[type];
    // A warning about dropped entries stays visible after a success, but the error of a past outage is cleared.
    let lastError = sink.failures > 0 ? null : sink.lastError;
    const sent = (remark: string | undefined): object => {
      if (remark !== undefined) {
        lastError = toRemark(remark);
        this.log.warn({ workspace, sink: sink.name, cause: lastError }, 'A sink did not take every entry whole');
      }
      return { deliveredAt: new Date(), lastError };
    };

    if (isCheckpointDue(sink, size)) {
      const { pruned, ...data } = await this.journal.head(workspace);
      const event = createEvent('audit', events.checkpointSigned, { workspace, data });
      await save({
        ...sent(await send(adapter, [{ event, body: JSON.stringify(event) }], destination, sink.failures)),
        checkpointSize: data.size,
        checkpointAt: new Date(),
      });
    }
    const pages = new Reader(this.database.prisma, workspace).all(Number(sink.position), size);
    for await (const { wanted, next } of selectEntries(pages, filter, adapter)) {
      for (const batch of splitIntoBatches(wanted, adapter)) {
        const positionAfter = (count: number): number => (batch[count - 1]?.index ?? 0) + 1;
        const remark = await send(adapter, batch, destination, sink.failures).catch(async (error: unknown) => {
          if (error instanceof PartialDelivery)
            await save({ ...sent(undefined), position: positionAfter(error.acknowledged) });
          throw error;
        });
        await save({ ...sent(remark), position: positionAfter(batch.length) });
      }
      await save({ position: next });
    }
  }
}
