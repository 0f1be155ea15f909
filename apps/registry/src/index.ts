import { events } from '@capstan/events';
import { admissionProto, auditProto, scannerProto } from '@capstan/grpc';
import { consumer, defineService, Loop, watcher } from '@capstan/runtime';
import { DueAdmissions } from './admission/decide.js';
import { recordScans, recoverScans } from './admission/scans.js';
import { BlobStore } from './blobs.js';
import { catalogRoutes } from './catalog/routes.js';
import { PrismaClient } from './generated/client.js';
import { governanceRoutes } from './governance/routes.js';
import { pinningRpcs } from './pinning.js';
import { protocolRoutes } from './protocols/index.js';
import { GitServer } from './protocols/marketplace/git-server.js';
import { computeFingerprints } from './recalls/fingerprints.js';
import { installRoutes } from './recalls/install-routes.js';
import { recallRoutes } from './recalls/routes.js';
import { registryRoutes } from './registries/routes.js';
import { registryRpcs } from './rpcs.js';
import { sbomRoutes } from './sbom/routes.js';
import { skillRpcs } from './skills/rpcs.js';

export const registry = defineService('registry', async ({ openDatabase, peer, hasPeer, settings, onStop }) => {
  const policy = peer('policy', admissionProto.AdmissionServiceService);
  const scanner = peer('scanner', scannerProto.ScannerServiceService);
  const database = await openDatabase(PrismaClient);
  const blobs = new BlobStore(database.pool);

  const git = new GitServer(database, blobs);
  onStop(() => git.close());

  const due = new DueAdmissions(database, policy);
  const admission = new Loop('admission', 5000, (signal) => due.decide(signal), 100);
  const scanRecovery = new Loop('scan recovery', 10_000, async () => {
    if (await recoverScans(database, scanner)) admission.nudge();
  });
  const fingerprints = new Loop('fingerprints', 5000, async (signal) => {
    await computeFingerprints(database.prisma, blobs, signal);
  });

  return {
    routes: [
      ...catalogRoutes(database, blobs),
      ...governanceRoutes(database, blobs, settings.limits),
      ...installRoutes(database, blobs),
      ...recallRoutes(database, hasPeer('audit') ? peer('audit', auditProto.AuditServiceService) : undefined),
      ...sbomRoutes(database, scanner),
      ...registryRoutes(database),
      ...protocolRoutes(database, blobs, git),
    ],
    rpcs: [
      registryRpcs(database, blobs, settings.limits),
      pinningRpcs(database, blobs, settings.limits),
      skillRpcs(database, blobs, settings.limits),
    ],
    consumers: [
      consumer('scans', events.scanCompleted, {
        batchSize: 200,
        async handleBatch(batch) {
          await recordScans(
            database,
            batch.map(({ workspace, traceparent, data: { versionId, scan } }) => ({
              workspace,
              versionId,
              scan,
              traceparent,
            })),
          );
          admission.nudge();
        },
      }),
    ],
    watchers: [watcher(events.policySetPushed.type, () => admission.nudge())],
    loops: [admission, scanRecovery, fingerprints],
  };
});
