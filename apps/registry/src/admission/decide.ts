import { events } from '@capstan/events';
import type { admissionProto } from '@capstan/grpc';
import type { Peer } from '@capstan/runtime';
import { lockSources, type RegistryDatabase } from '../database.js';
import { announceChanges } from '../feed.js';
import { admissionFor, admissionQuestion, type DueVersion } from './question.js';

const BATCH = 200;
const EVENT_FOR = { admitted: events.versionAdmitted, review: events.versionHeld, blocked: events.versionBlocked };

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
           v.version, v.digest, v.scan, v.admission, v.round, v.traceparent
    FROM versions v JOIN capabilities c ON c.id = v."capabilityId"
    WHERE v.rules = ${stamp} AND v.workspace = ${workspace} ORDER BY v."createdAt" LIMIT ${BATCH}`;
}

async function record(
  database: RegistryDatabase,
  workspace: string,
  due: DueVersion[],
  answer: admissionProto.AdmitResponse,
): Promise<void> {
  const decided = due.flatMap((version, position) => {
    const decision = answer.decisions[position];
    return decision ? [{ version, decision, admission: admissionFor(decision.outcome) }] : [];
  });
  const rows = decided.map(({ version: { id, round }, decision, admission }) => ({
    id,
    round,
    admission,
    reasons: decision.reasons,
    decisionId: decision.id,
    // What is admitted is asked about again only when a policy names `admit`: a stray rule must not empty the catalog.
    rules: admission === 'admitted' ? answer.namedRules : answer.allRules,
  }));

  await database.transaction(async (transaction, emit) => {
    await lockSources(
      transaction,
      workspace,
      due.map(({ source }) => source),
    );
    const written = await transaction.$queryRaw<{ id: string }[]>`
      UPDATE versions v
      SET admission = given.admission, reasons = given.reasons, "decisionId" = given."decisionId", rules = given.rules, round = v.round + 1
      FROM jsonb_to_recordset(${JSON.stringify(rows)}::jsonb)
        AS given (id uuid, round int, admission text, reasons jsonb, "decisionId" text, rules text)
      WHERE v.id = given.id AND v.round = given.round RETURNING v.id`;

    const writtenIds = new Set(written.map(({ id }) => id));
    const changed = decided.filter(
      ({ version, admission }) => writtenIds.has(version.id) && admission !== version.admission,
    );
    for (const {
      version: { id, ref, version, digest, admission: previous, traceparent },
      decision,
      admission,
    } of changed) {
      const { id: decisionId, policyVersion, reasons } = decision;
      emit(EVENT_FOR[admission], {
        workspace,
        subject: ref,
        traceparent: traceparent ?? undefined,
        data: { versionId: id, ref, version, digest, admission, previous, decisionId, policyVersion, reasons },
      });
    }
    await announceChanges(
      transaction,
      changed.map(({ version }) => version.capabilityId),
    );
  });
}

/** Decides one batch in each workspace, so that none starves another. Returns whether more may be waiting. */
async function decideBatches(database: RegistryDatabase, policy: Policy): Promise<boolean> {
  let hasMore = false;
  for (const [workspace, stamps] of await stampsInUse(database)) {
    const { namedRules, allRules } = await policy.admit({ workspace, candidates: [] });
    // The empty stamp of a first decision sorts first.
    const [outdated, ...others] = stamps.filter((stamp) => stamp !== namedRules && stamp !== allRules);
    if (outdated === undefined) continue;

    const due = await dueVersions(database, workspace, outdated);
    const answer = await policy.admit({
      workspace,
      candidates: due.map((version) => admissionQuestion(version, allRules)),
    });
    // Where a push came in between, the decision ids belong to other rules than the answers.
    if (answer.allRules === allRules) await record(database, workspace, due, answer);
    hasMore ||= due.length === BATCH || others.length > 0;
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
