import type { registryProto } from '@capstan/grpc';
import type { Transaction } from '../database.js';

/** For each version, the last one of its capability that came before it and is admitted. */
export function findBaselines(
  prisma: Transaction,
  { workspace, versionIds }: registryProto.FindBaselinesRequest,
): Promise<registryProto.Baseline[]> {
  return prisma.$queryRaw`
    SELECT v.id AS "forVersionId", earlier.id AS "versionId", c.ref, earlier.version, earlier.digest
    FROM versions v JOIN capabilities c ON c.id = v."capabilityId", LATERAL (
      SELECT id, version, digest FROM versions
      WHERE "capabilityId" = v."capabilityId" AND admission = 'admitted' AND "createdAt" < v."createdAt"
      ORDER BY "createdAt" DESC, id LIMIT 1
    ) AS earlier
    WHERE v.id = ANY(${versionIds}::uuid[]) AND v.workspace = ${workspace}`;
}
