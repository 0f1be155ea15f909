import { events } from '@capstan/events';
import { registryProto, scannerProto } from '@capstan/grpc';
import { judgeSettingsOf } from '@capstan/judge';
import { consumer, defineService, jobWorker, rpcService } from '@capstan/runtime';
import { AdmittedNames } from './admitted-names.js';
import { readInventories } from './advisories/inventories.js';
import { Mirrors } from './advisories/mirrors.js';
import { advisoryRoutes } from './advisories/routes.js';
import { Analyses } from './analyses.js';
import { CurrentRules } from './current-rules.js';
import { Exceptions } from './exceptions.js';
import { PrismaClient } from './generated/client.js';
import { setUpJudge } from './judge/index.js';
import { latestSummaries } from './queries.js';
import { scanRoutes } from './routes.js';
import { runScans } from './scan-job.js';
import { ScanPool } from './scan-pool.js';
import { Schedule, type ScanJob } from './schedule.js';
import { signerRoutes } from './signatures/routes.js';
import { recheckVersions, Signers } from './signatures/signers.js';

// A job spends most of its time reading and storing, so several keep one thread busy.
const JOBS_PER_THREAD = 3;
const TICK_MS = 2000;

export const scanner = defineService(
  'scanner',
  async ({ openDatabase, peer, queue, settings, log, metrics, onStop }) => {
    const registry = peer('registry', registryProto.RegistryServiceService);
    const judge = judgeSettingsOf(settings.scanner.judge);
    const rules = new CurrentRules(settings.scanner, log, judge);
    const database = await openDatabase(PrismaClient);
    const scans = queue<ScanJob[]>('scan');
    const schedule = new Schedule(database, scans);
    const mirrors = new Mirrors(database, settings);
    const pool = new ScanPool(settings.scanner);
    onStop(() => pool.close());
    const rescanMs = settings.scanner.rescanIntervalSeconds * 1000;
    const analyses = new Analyses(database, registry, pool, rescanMs);
    const judging = judge && setUpJudge(judge, { database, analyses, pool, rules, queue, log, metrics });
    const deps = {
      database,
      registry,
      rules,
      rescanMs,
      analyses,
      judgements: judging?.judgements,
      names: new AdmittedNames(registry),
    };

    async function ensureScans({
      targets,
    }: scannerProto.EnsureScansRequest): Promise<scannerProto.EnsureScansResponse> {
      const done = await latestSummaries(
        database,
        targets.map(({ versionId }) => versionId),
      );
      await schedule.queue(targets.filter(({ versionId }) => !done.has(versionId)));
      const finished = targets.filter(({ versionId }) => done.has(versionId));
      return {
        scans: finished.map(({ workspace, versionId }) => ({
          workspace,
          versionId,
          summaryJson: JSON.stringify(done.get(versionId)),
        })),
      };
    }

    return {
      routes: [
        ...scanRoutes(database, schedule, new Exceptions(database, settings.scanner.maxExceptionDays)),
        ...signerRoutes(new Signers(database)),
        ...advisoryRoutes(database, mirrors),
      ],
      rpcs: [
        rpcService(scannerProto.ScannerServiceService, {
          ensureScans: { services: ['registry'], handle: ensureScans },
          readInventories: { services: ['registry'], handle: (request) => readInventories(database, request) },
        }),
      ],
      loops: mirrors.loops,
      consumers: [
        consumer('signatures', events.signatureFound, {
          batchSize: 200,
          handleBatch: (batch) =>
            recheckVersions(
              database,
              batch.map(({ data }) => data.versionId),
            ),
        }),
        consumer('versions', events.versionPublished, {
          batchSize: 200,
          handleBatch: (batch) =>
            schedule.queue(
              batch.map(({ workspace, traceparent, data: { versionId, ref, version, digest } }) => ({
                workspace,
                versionId,
                ref,
                version,
                digest,
                traceparent,
              })),
            ),
        }),
      ],
      workers: [
        ...(judging ? [judging.worker] : []),
        jobWorker(scans, {
          concurrency: settings.scanner.threads * JOBS_PER_THREAD,
          handle: (jobs, attempt) => runScans(deps, jobs, attempt),
        }),
      ],
      schedules: [
        ...(judging ? [judging.schedule] : []),
        {
          name: 'rescan',
          everyMs: TICK_MS,
          tick: () => schedule.queueDue(rules.get().version, rescanMs),
          lateSeconds: () => schedule.lateSeconds(),
          // A rescan of a large catalog takes this long.
          graceSeconds: Math.min(settings.scanner.rescanIntervalSeconds + 30, 1800),
        },
      ],
    };
  },
);
