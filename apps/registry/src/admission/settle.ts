import type { Admission } from '@capstan/capability';
import { events } from '@capstan/events';
import type { Emit } from '@capstan/runtime';
import type { Transaction } from '../database.js';
import { announceChanges } from '../feed.js';
import { standingOf, type Evidence } from './standing.js';

const EVENT_FOR = {
  recalled: events.versionRecalled,
  admitted: events.versionAdmitted,
  review: events.versionHeld,
  blocked: events.versionBlocked,
};

interface Row extends Evidence {
  id: string;
  capabilityId: string;
  workspace: string;
  ref: string;
  version: string;
  digest: string;
  admission: Admission;
  decisionId: string;
  policyVersion: string;
  traceparent: string | null;
}

async function settleEach(
  transaction: Transaction,
  emit: Emit,
  versionIds: string[],
  actor: string | undefined,
): Promise<Row[]> {
  if (versionIds.length === 0) return [];
  const rows = await transaction.$queryRaw<Row[]>`
    SELECT v.id, v."capabilityId", v.workspace, c.ref, v.version, v.digest, v.admission, v.outcome, v."policyReasons", v.review,
           v.scan -> 'fingerprints' AS fingerprints, coalesce(v."decisionId", '') AS "decisionId", coalesce(v."policyVersion", '') AS "policyVersion", v.traceparent,
           (SELECT reason FROM recalls WHERE workspace = v.workspace AND "liftedAt" IS NULL AND v.digest = ANY(digests) ORDER BY sequence DESC LIMIT 1) AS recall,
           (SELECT coalesce(json_agg(json_build_object('ref', mc.ref || '@' || mv.version, 'admission', mv.admission) ORDER BY mc.ref), '[]')
            FROM bundle_members m JOIN versions mv ON mv.id = m."memberId" JOIN capabilities mc ON mc.id = mv."capabilityId"
            WHERE m."bundleId" = v.id) AS members
    FROM versions v JOIN capabilities c ON c.id = v."capabilityId" WHERE v.id = ANY(${versionIds}::uuid[])`;
  const settled = rows.map((row) => ({ row, ...standingOf(row) }));
  await transaction.$executeRaw`
    UPDATE versions v SET admission = given.admission, reasons = given.reasons, "wasServed" = "wasServed" OR given.admission = 'admitted'
    FROM jsonb_to_recordset(${JSON.stringify(settled.map(({ row, ...standing }) => ({ id: row.id, ...standing })))}::jsonb)
      AS given (id uuid, admission text, reasons jsonb)
    WHERE v.id = given.id`;

  const changed = settled.filter(({ row, admission }) => admission !== row.admission);
  for (const { row, admission, reasons } of changed) {
    if (admission === 'pending') continue;
    const { id, workspace, ref, version, digest, decisionId, policyVersion } = row;
    const data = {
      versionId: id,
      ref,
      version,
      digest,
      admission,
      previous: row.admission,
      decisionId,
      policyVersion,
      reasons,
    };
    emit(EVENT_FOR[admission], {
      workspace,
      actor,
      subject: ref,
      traceparent: actor ? undefined : (row.traceparent ?? undefined),
      data,
    });
  }
  return changed.map(({ row }) => row);
}

/** Derives these versions' admissions from their evidence, then those of the bundles that hold them. Call it last in a transaction. */
export async function settleAdmissions(
  transaction: Transaction,
  emit: Emit,
  versionIds: string[],
  { actor, alsoAnnounced = [] }: { actor?: string; alsoAnnounced?: string[] } = {},
): Promise<void> {
  const links = await transaction.bundleMember.findMany({
    where: { OR: [{ bundleId: { in: versionIds } }, { memberId: { in: versionIds } }] },
    select: { bundleId: true },
  });
  // Members first, so that a bundle changes once, on their final state.
  const bundleIds = new Set(links.map(({ bundleId }) => bundleId));
  const changed = [
    ...(await settleEach(
      transaction,
      emit,
      versionIds.filter((id) => !bundleIds.has(id)),
      actor,
    )),
    ...(await settleEach(transaction, emit, [...bundleIds], actor)),
  ];
  await announceChanges(transaction, [...alsoAnnounced, ...changed.map(({ capabilityId }) => capabilityId)]);
}
