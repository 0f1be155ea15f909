import { events } from '@capstan/events';
import { registryProto, scannerProto } from '@capstan/grpc';
import { consumer, defineService, jobWorker, rpcService } from '@capstan/runtime';
import { PrismaClient } from './generated/client.js';
import { scanRoutes } from './routes.js';
import { queueScans, runScans } from './scan-job.js';
import { ScanPool } from './scan-pool.js';
import { ScanStore, type ScanJob } from './scan-store.js';

// A job spends most of its time reading and storing, so several keep one thread busy.
const JOBS_PER_THREAD = 3;

export const scanner = defineService('scanner', async ({ openDatabase, peer, queue, settings, onStop }) => {
  const registry = peer('registry', registryProto.RegistryServiceService);
  const store = new ScanStore(await openDatabase(PrismaClient));
  const scans = queue<ScanJob[]>('scan');
  const pool = new ScanPool(settings.scanner);
  onStop(() => pool.close());

  async function ensureScans({ targets }: scannerProto.EnsureScansRequest): Promise<scannerProto.EnsureScansResponse> {
    const done = await store.current(targets.map(({ versionId }) => versionId));
    await queueScans(
      scans,
      targets.filter(({ versionId }) => !done.has(versionId)),
    );
    return {
      scans: targets
        .filter(({ versionId }) => done.has(versionId))
        .map(({ workspace, versionId }) => ({
          workspace,
          versionId,
          summaryJson: JSON.stringify(done.get(versionId)),
        })),
    };
  }

  return {
    routes: scanRoutes(store),
    rpcs: [
      rpcService(scannerProto.ScannerServiceService, { ensureScans: { services: ['registry'], handle: ensureScans } }),
    ],
    consumers: [
      consumer('versions', events.versionPublished, {
        batchSize: 200,
        handleBatch: (batch) =>
          queueScans(
            scans,
            batch.map(({ workspace, traceparent, data: { versionId, ref, version, digest } }) => {
              return { workspace, versionId, ref, version, digest, traceparent };
            }),
          ),
      }),
    ],
    workers: [
      jobWorker(scans, {
        concurrency: settings.scanner.threads * JOBS_PER_THREAD,
        handle: (jobs, attempt) => runScans({ registry, pool, store }, jobs, attempt),
      }),
    ],
  };
});
