import { SecretBox } from '@capstan/crypto';
import { enforcementProto, registryProto } from '@capstan/grpc';
import { defineService, jobWorker } from '@capstan/runtime';
import { PrismaClient } from './generated/client.js';
import { sourceRoutes } from './routes.js';
import { RunExecutor } from './runs/executor.js';
import { Scheduler, type RunJob } from './runs/scheduler.js';
import { SourceQueries } from './source-queries.js';
import { SourceStore } from './source-store.js';
import { submissionRoutes } from './submissions.js';
import { webhookRoutes } from './webhooks.js';

export { describeSource } from './sources/index.js';

export const sync = defineService('sync', async ({ openDatabase, peer, queue, settings, log }) => {
  const registry = peer('registry', registryProto.RegistryServiceService);
  const database = await openDatabase(PrismaClient);
  const runs = queue<RunJob>('run');
  const box = new SecretBox(settings, 'source');
  const scheduler = new Scheduler(database, runs, log);
  const queries = new SourceQueries(database.prisma, settings.sync.intervalSeconds);
  const store = new SourceStore(database, queries, scheduler, registry, box, settings);
  const executor = new RunExecutor(database, registry, box, settings, log);

  return {
    routes: [
      ...sourceRoutes(queries, store),
      ...webhookRoutes(database, queries, store, box),
      ...submissionRoutes(database.prisma, queries, store, peer('policy', enforcementProto.EnforcementServiceService)),
    ],
    workers: [
      jobWorker(runs, {
        concurrency: settings.sync.concurrency,
        handle: ({ runId }, { signal }) => executor.execute(runId, signal),
      }),
    ],
    schedules: [
      {
        name: 'sync',
        everyMs: settings.sync.tickSeconds * 1000,
        tick: () => scheduler.tick(),
        lateSeconds: () => scheduler.lateSeconds(),
        graceSeconds: Math.min(settings.sync.intervalSeconds, 300) + 3 * settings.sync.tickSeconds,
      },
    ],
  };
});
