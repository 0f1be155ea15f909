import type { Exposure, Identity } from '@capstan/api';
import type { auditProto } from '@capstan/grpc';
import type { Peer } from '@capstan/runtime';
import { dependantsOf } from '../catalog/requirements.js';
import type { Transaction } from '../database.js';
import { toInstall } from './installs.js';
import { affectedBy, digestsOf } from './selection.js';

const MAX_EXPOSED = 10_000;

/**
 * Who has and who used the recalled versions among those that a reference means. If none is recalled, or with `all`,
 * it covers every one, and so shows what a recall would reach.
 */
export async function exposureOf(
  prisma: Transaction,
  audit: Peer<typeof auditProto.AuditServiceService>,
  caller: Identity,
  { ref, all }: { ref: string; all?: boolean | undefined },
): Promise<Exposure> {
  const { workspace } = caller;
  const { digests: meant } = await digestsOf(prisma, caller, ref);
  const recalled = await prisma.version.findMany({
    where: { workspace, digest: { in: meant }, admission: 'recalled' },
    select: { digest: true },
    distinct: ['digest'],
  });
  const digests = all || recalled.length === 0 ? meant : recalled.map(({ digest }) => digest);
  const { versionIds, copiesOut, ...affected } = await affectedBy(prisma, workspace, digests);
  const versions = [...affected.versions, ...affected.containers];
  const rows = await prisma.install.findMany({
    where: { versionId: { in: versionIds } },
    orderBy: [{ state: 'asc' }, { sequence: 'desc' }],
    take: MAX_EXPOSED,
  });
  const { uses } = await audit.countUses({ workspace, versions }, { timeoutMs: 120_000 });
  const dependants = await dependantsOf(prisma, workspace, versionIds);
  return {
    versions,
    dependants,
    isRecalled: digests.length === recalled.length,
    copiesOut,
    installs: rows.map(toInstall),
    uses,
  };
}
