import type { admissionProto } from '@capstan/grpc';
import type { Peer } from '@capstan/runtime';
import { writeCatalog, type RegistryDatabase } from '../database.js';
import { recallMalware } from '../recalls/malware.js';
import { admissionFor, admissionRequest, type DueVersion } from './request.js';
import { settleAdmissions } from './settle.js';

const BATCH = 200;

type Policy = Peer<typeof admissionProto.AdmissionServiceService>;

/**
 * For each workspace, the stamps of the admission rules under which its versions were decided; the empty stamp means
 * not yet decided. The recursive query skips through the index instead of reading all of it.
 */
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

function dueVersions(
  { prisma }: RegistryDatabase,
  workspace: string,
  stamp: string,
  skipped: number,
): Promise<DueVersion[]> {
  return prisma.$queryRaw<DueVersion[]>`
    SELECT v.id, v."capabilityId", c.ref, c.kind, c.namespace, c.name, c.source,
           v.version, v.digest, v.scan, v.round, v.traceparent
    FROM versions v JOIN capabilities c ON c.id = v."capabilityId"
    WHERE v.rules = ${stamp} AND v.workspace = ${workspace} ORDER BY v."createdAt" LIMIT ${BATCH} OFFSET ${skipped}`;
}

async function record(
  database: RegistryDatabase,
  workspace: string,
  due: DueVersion[],
  hasNewScans: boolean,
  { decisions, rules, recalls }: admissionProto.AdmitResponse,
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
    const decided = new Set(written.map(({ id }) => id));
    const asked = due.flatMap((version, position) => {
      const policy = recalls.find(({ decisionId }) => decisionId === decisions[position]?.id);
      return policy && decided.has(version.id) ? { version, policy } : [];
    });
    await settleAdmissions(
      transaction,
      emit,
      [...new Set([...decided, ...(await recallMalware(transaction, emit, workspace, asked))])],
      { alsoAnnounced: hasNewScans ? due.map(({ capabilityId }) => capabilityId) : [] },
    );
  });
}

/** Decides the versions that are newly scanned, or were decided under other rules than today's. */
export class DueAdmissions {
  /** By workspace and stamp: how many versions at the head of the queue could not be decided, and are passed over. */
  private readonly skipped = new Map<string, number>();

  constructor(
    private readonly database: RegistryDatabase,
    private readonly policy: Policy,
  ) {}

  /**
   * Decides all due versions, one batch from each workspace in turn. A workspace that fails is skipped, and the first
   * error is thrown at the end.
   */
  async decide(signal: AbortSignal): Promise<void> {
    const failures = new Map<string, unknown>();
    for (let hasMore = true; hasMore;) {
      signal.throwIfAborted();
      hasMore = false;
      for (const [workspace, stamps] of await stampsInUse(this.database)) {
        if (failures.has(workspace)) continue;
        try {
          if (await this.decideBatches(workspace, stamps)) hasMore = true;
        } catch (error) {
          failures.set(workspace, error);
        }
      }
    }
    if (failures.size > 0) throw [...failures.values()][0];
  }

  /** Returns whether more may be waiting. */
  private async decideBatches(workspace: string, stamps: string[]): Promise<boolean> {
    const { database, policy } = this;
    const { rules } = await policy.admit({ workspace, candidates: [] });
    let hasMore = false;
    // Newly scanned versions have the empty stamp, which sorts first, so they are decided first.
    for (const outdated of stamps.filter((stamp) => stamp !== rules)) {
      const queue = `${workspace} ${outdated}`;
      const skipped = this.skipped.get(queue) ?? 0;
      const due = await dueVersions(database, workspace, outdated, skipped);
      const answer = await policy.admit({
        workspace,
        candidates: due.map((version) => admissionRequest(version, rules)),
      });
      // If policies were pushed in between, the decision ids were derived from the old rules, so the answers are
      // dropped.
      if (answer.rules === rules) await record(database, workspace, due, outdated === '', answer);
      const undecided = answer.decisions.filter(({ outcome }) => !outcome).length;
      // What cannot be decided now is asked again once the end of the queue has been reached.
      if (due.length === BATCH) this.skipped.set(queue, skipped + undecided);
      else this.skipped.delete(queue);
      hasMore ||= due.length === BATCH && undecided < BATCH;
    }
    return hasMore;
  }
}
