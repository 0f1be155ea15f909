import type { admissionProto } from '@capstan/grpc';
import type { Peer } from '@capstan/runtime';
import { writeCatalog, type RegistryDatabase } from '../database.js';

import { admissionFor, admissionQuestion, type DueVersion } from './question.js';
import { settleAdmissions } from './settle.js';

const BATCH = 200;

type Policy = Peer<typeof admissionProto.AdmissionServiceService>;

/** Each workspace with the rule stamps that its scanned versions carry. The index is hopped through, not read whole. */
async function stampsInUse({ prisma }: RegistryDatabase): Promise<Map<string, string[]>> {
  const rows = await prisma.$queryRaw<{ workspace: string; stamps: string[] }[]>`
    WITH RECURSIVE hop AS (
      (SELECT rules, workspace FROM versions WHERE rules IS NOT NULL ORDER BY rules, workspace LIMIT 1)
      UNION ALL
      SELECT next.* FROM hop, LATERAL (
        SELECT rules, workspace FROM versions WHERE (rules, workspace) > (hop.rules, hop.workspace) ORDER BY rules, workspace LIMIT 1
      ) AS next
    )
    SELECT workspace, array_agg(rules ORDER BY rules) AS stamps FROM hop GROUP BY workspace`;
  return new Map(rows.map(({ workspace, stamps }) => [workspace, stamps]));
}

function dueVersions({ prisma }: RegistryDatabase, workspace: string, stamp: string): Promise<DueVersion[]> {
  return prisma.$queryRaw<DueVersion[]>`
    SELECT v.id, v."capabilityId", c.ref, c.kind, c.namespace, c.name, c.source,
           v.version, v.digest, v.scan, v.round, v.traceparent
    FROM versions v JOIN capabilities c ON c.id = v."capabilityId"
    WHERE v.rules = ${stamp} AND v.workspace = ${workspace} ORDER BY v."createdAt" LIMIT ${BATCH}`;
}

async function record(
  database: RegistryDatabase,
  workspace: string,
  due: DueVersion[],
  hasNewScans: boolean,
  { decisions, rules }: admissionProto.AdmitResponse,
): Promise<void> {
  const rows = due.flatMap(({ id, round }, position) => {
    const decision = decisions[position];
    return decision?.outcome
      ? [
          {
            id,
            round,
            outcome: admissionFor(decision.outcome),
            reasons: decision.reasons,
            decisionId: decision.id,
            policyVersion: decision.policyVersion,
          },
        ]
      : [];
  });
  if (rows.length === 0) return;
  await writeCatalog(database, workspace, async (transaction, emit) => {
    const written = await transaction.$queryRaw<{ id: string }[]>`
      UPDATE versions v
      SET outcome = given.outcome, "policyReasons" = given.reasons, "decisionId" = given."decisionId",
          "policyVersion" = given."policyVersion", rules = ${rules}, round = v.round + 1
      FROM jsonb_to_recordset(${JSON.stringify(rows)}::jsonb)
        AS given (id uuid, round int, outcome text, reasons jsonb, "decisionId" text, "policyVersion" text)
      WHERE v.id = given.id AND v.round = given.round RETURNING v.id`;
    await settleAdmissions(
      transaction,
      emit,
      written.map(({ id }) => id),
      { alsoAnnounced: hasNewScans ? due.map(({ capabilityId }) => capabilityId) : [] },
    );
  });
}

/** Decides one batch of each stamp in each workspace, so that none starves another. Returns whether more may be waiting. */
async function decideBatches(database: RegistryDatabase, policy: Policy): Promise<boolean> {
  let hasMore = false;
  for (const [workspace, stamps] of await stampsInUse(database)) {
    const { rules } = await policy.admit({ workspace, candidates: [] });
    // The empty stamp of a first decision sorts first.
    for (const outdated of stamps.filter((stamp) => stamp !== rules)) {
      const due = await dueVersions(database, workspace, outdated);
      const answer = await policy.admit({
        workspace,
        candidates: due.map((version) => admissionQuestion(version, rules)),
      });
      // Where a push came in between, the decision ids belong to other rules than the answers.
      if (answer.rules === rules) await record(database, workspace, due, outdated === '', answer);
      // What cannot be decided now waits for the next round.
      hasMore ||= due.length === BATCH && answer.decisions.some(({ outcome }) => outcome);
    }
  }
  return hasMore;
}

/** Decides the versions that are newly scanned, or were decided under other rules than today's. */
export async function decideDueVersions(
  database: RegistryDatabase,
  policy: Policy,
  signal: AbortSignal,
): Promise<void> {
  while (await decideBatches(database, policy)) signal.throwIfAborted();
}
