import { SecretBox } from '@capstan/crypto';
import { ANY_EVENT, unbatched } from '@capstan/events';
import { consumer, defineService, Loop } from '@capstan/runtime';
import { deadLetterRoutes } from './dead-letter-routes.js';
import { PrismaClient } from './generated/client.js';
import { Signer } from './keys/signer.js';
import { Journal } from './log/journal.js';
import { prune } from './log/retention.js';
import { logRoutes } from './log/routes.js';
import { queryRoutes } from './queries/routes.js';
import { auditRpcs } from './rpcs.js';
import { SinkDelivery } from './sinks/delivery.js';
import { sinkRoutes } from './sinks/routes.js';
import { sealClearUrls } from './sinks/seal-clear-urls.js';
import { SinkSecrets } from './sinks/sink-secrets.js';
import { SinkStore } from './sinks/sink-store.js';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

export const audit = defineService('audit', async (context) => {
  const { settings, bus, log, stopping } = context;
  const signer = await Signer.open(settings);
  const database = await context.openDatabase(PrismaClient);
  const { prisma } = database;
  const journal = new Journal(database, signer);
  const secrets = new SinkSecrets(new SecretBox(settings, 'sink'));
  await sealClearUrls(prisma, secrets, log);
  const sinks = new SinkStore(database, secrets);
  const delivery = new SinkDelivery(database, journal, secrets, log);

  // The service stays up with a journal that it cannot extend, so that auditors can still read and verify it.
  let fault: Error | undefined;
  const integrity = new Loop('journal integrity', 5000, async () => {
    try {
      await journal.inspect();
      fault = undefined;
    } catch (error) {
      throw (fault = error as Error);
    }
  });
  const keptMs = (settings.audit.retentionDays ?? Infinity) * DAY_MS;
  const retention = new Loop('retention', Math.min(HOUR_MS, keptMs), async (signal) => {
    await bus.trim(new Date(Date.now() - settings.events.retentionDays * DAY_MS));
    if (keptMs < Date.now()) await prune(database, journal, new Date(Date.now() - keptMs), signal);
  });

  return {
    routes: [
      ...queryRoutes(prisma, journal, stopping),
      ...logRoutes(prisma, journal, signer),
      ...sinkRoutes(sinks),
      ...deadLetterRoutes(context),
    ],
    rpcs: [auditRpcs(prisma)],
    consumers: [
      consumer('journal', ANY_EVENT, {
        batchSize: 2000,
        // Pause so that batches fill up: a commit with its signature costs as much as a hundred entries.
        restMs: 100,
        handleBatch: (batch) => journal.append(batch.flatMap(unbatched)),
      }),
    ],
    loops: [integrity, retention, new Loop('sinks', 500, (signal) => delivery.startDue(signal))],
    checkReady() {
      if (fault) throw fault;
    },
  };
});
