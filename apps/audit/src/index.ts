import { ANY_EVENT, unbatched } from '@capstan/events';
import { consumer, defineService, Loop } from '@capstan/runtime';
import { appendEvents, trustedFrontier } from './append.js';
import { deadLetterRoutes } from './dead-letter-routes.js';
import { PrismaClient } from './generated/client.js';
import { journalRoutes } from './journal-routes.js';
import { auditRpcs } from './rpcs.js';
import { Signer } from './signer.js';

const HOUR_MS = 3_600_000;

export const audit = defineService('audit', async (context) => {
  const { settings, bus } = context;
  const signer = Signer.load(settings);
  const database = await context.openDatabase(PrismaClient);

  // The service stays up with a journal that it cannot extend, so that auditors can still read and verify it.
  let fault: Error | undefined;
  const integrity = new Loop('journal integrity', 5000, async () => {
    const logs = await database.prisma.log.findMany();
    try {
      for (const log of logs) trustedFrontier(log, signer);
      fault = undefined;
    } catch (error) {
      throw (fault = error as Error);
    }
  });

  return {
    routes: [...journalRoutes(database.prisma, signer), ...deadLetterRoutes(context)],
    rpcs: [auditRpcs(database.prisma)],
    consumers: [
      consumer('journal', ANY_EVENT, {
        batchSize: 500,
        handleBatch: (batch) => appendEvents(database, signer, batch.flatMap(unbatched)),
      }),
    ],
    loops: [
      integrity,
      new Loop('event retention', HOUR_MS, () =>
        bus.trim(new Date(Date.now() - settings.events.retentionDays * 24 * HOUR_MS)),
      ),
    ],
    checkReady() {
      if (fault) throw fault;
    },
  };
});
