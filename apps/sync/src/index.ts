import { registryProto } from '@capstan/grpc';
import { defineService, jobWorker } from '@capstan/runtime';
import { PrismaClient } from './generated/client.js';
import { sourceRoutes } from './routes.js';
import { RunExecutor } from './run-job.js';
import { Scheduler, type RunJob } from './scheduler.js';
import { SourceStore } from './source-store.js';

export const sync = defineService('sync', async ({ openDatabase, peer, queue, settings, log }) => {
  const registry = peer('registry', registryProto.RegistryServiceService);
  const database = await openDatabase(PrismaClient);
  const runs = queue<RunJob>('run');
  const scheduler = new Scheduler(database, runs);
  const executor = new RunExecutor(database, registry, settings, log);

  return {
    routes: sourceRoutes(new SourceStore(database, scheduler, registry, settings, log)),
    workers: [
      jobWorker(runs, {
        concurrency: settings.sync.concurrency,
        handle: ({ runId }, { signal }) => executor.execute(runId, signal),
      }),
      jobWorker(queue('tick'), {
        concurrency: 1,
        everyMs: settings.sync.tickSeconds * 1000,
        handle: () => scheduler.tick(),
      }),
    ],
  };
});
