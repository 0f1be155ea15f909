import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import type { registryProto } from '@capstan/grpc';
import type { Emit } from '@capstan/runtime';
import type { BlobStore } from '../blobs.js';
import { writeCatalog, type RegistryDatabase, type Transaction } from '../database.js';
import { announceChanges } from '../feed.js';
import { announceSignedMembers, storeGitSignatures } from '../signatures.js';
import { matchEntries } from './matching.js';
import { groupEntries, planSnapshot, type KnownCapability, type Plan, type Step } from './plan.js';
import type { Snapshot } from './snapshot.js';
import { provenanceOf, touches, writePlan } from './write.js';

async function passFence(transaction: Transaction, { workspace, source, sequence = 0 }: Snapshot): Promise<void> {
  const passed = await transaction.$executeRaw`
    INSERT INTO source_fences (workspace, source, sequence) VALUES (${workspace}, ${source}, ${sequence})
    ON CONFLICT (workspace, source) DO UPDATE SET sequence = excluded.sequence, "createdAt" = coalesce(source_fences."createdAt", now())
    WHERE source_fences.sequence <= excluded.sequence`;
  if (!passed) throw new CapstanError('conflict', 'A later run of this source has already been applied.');
}

async function planAgainstStore(transaction: Transaction, snapshot: Snapshot): Promise<Plan> {
  const { workspace, source, entries, unreadPaths, onlyCapabilities = null } = snapshot;
  // A partial snapshot can only touch the names that it has.
  const onlyNames = unreadPaths.includes('') ? entries.map(({ name }) => name) : null;
  const known = await transaction.$queryRaw<KnownCapability[]>`
    WITH pins AS (
      SELECT m."memberId", min(b.ref || '@' || bv.version) AS bundle
      FROM bundle_members m JOIN versions bv ON bv.id = m."bundleId" JOIN capabilities b ON b.id = bv."capabilityId"
      WHERE m.workspace = ${workspace} AND b.source <> ${source} AND bv.status <> 'deleted' GROUP BY m."memberId")
    SELECT c.id, ref, kind, name, "declaredNamespace", path, "isDeleted", "currentVersionId",
           json_agg(json_build_object('id', v.id, 'version', version, 'declaredVersion', "declaredVersion", 'digest', digest, 'isHeld', "isHeld",
                                      'sourceStatus', "sourceStatus", 'sourceMessage', "sourceMessage", 'pinnedBy', pins.bundle)) AS versions
    FROM capabilities c JOIN versions v ON v."capabilityId" = c.id LEFT JOIN pins ON pins."memberId" = v.id
    WHERE c.workspace = ${workspace} AND source = ${source} AND (${onlyNames}::text[] IS NULL OR name = ANY(${onlyNames}::text[]))
      AND (${onlyCapabilities}::uuid[] IS NULL OR c.id = ANY(${onlyCapabilities}::uuid[]))
    GROUP BY c.id`;
  const matching = matchEntries(groupEntries(entries), known, unreadPaths);

  const names = matching.added.map(({ name }) => name);
  const namesakes = await transaction.$queryRaw<{ ref: string; source: string }[]>`
    SELECT ref, source FROM capabilities WHERE workspace = ${workspace} AND name = ANY(${names}::text[])`;
  return planSnapshot(snapshot, matching, new Map(namesakes.map((row) => [row.ref, row.source])));
}

function emitEvents(
  emit: Emit,
  snapshot: Snapshot,
  { capability: { ref, kind }, added, changed, outcome }: Step,
): void {
  const { workspace, source, actor } = snapshot;
  const about = { workspace, actor, subject: ref };
  for (const { id, version, entry } of added) {
    emit(events.versionPublished, {
      ...about,
      data: { versionId: id, ref, version, digest: entry.digest, kind, provenance: provenanceOf(snapshot, entry) },
    });
  }
  if (outcome === 'deleted') emit(events.capabilityDeleted, { ...about, data: { ref, kind, source } });
  for (const { before, after } of outcome === 'deleted' ? [] : changed) {
    const { id: versionId, version, digest } = before;
    if (after.isHeld && !before.isHeld)
      emit(events.capabilityRestored, { ...about, data: { ref, kind, source, version } });
    else if (after.sourceStatus !== before.sourceStatus) {
      emit(events.versionStatusChanged, {
        ...about,
        data: {
          versionId,
          ref,
          version,
          digest,
          status: after.sourceStatus,
          message: after.sourceMessage ?? undefined,
        },
      });
    }
  }
}

/** Makes a source's capabilities match a snapshot, in the caller's transaction. Applying it again changes nothing. */
export async function applyWithin(transaction: Transaction, emit: Emit, snapshot: Snapshot): Promise<Plan> {
  await passFence(transaction, snapshot);
  const plan = await planAgainstStore(transaction, snapshot);
  await writePlan(transaction, snapshot, plan);
  await storeGitSignatures(transaction, emit, snapshot, plan);
  await announceSignedMembers(transaction, emit, snapshot, plan);
  // Reset the source's age, so that a later source of the same name does not inherit its priority.
  const { workspace, source } = snapshot;
  if (snapshot.isRemoval)
    await transaction.sourceFence.updateMany({ where: { workspace, source }, data: { createdAt: null } });
  for (const step of plan.steps) emitEvents(emit, snapshot, step);
  await announceChanges(
    transaction,
    plan.steps.filter(touches).map(({ capability }) => capability.id),
  );
  return plan;
}

export async function applySnapshot(
  database: RegistryDatabase,
  blobs: BlobStore,
  snapshot: Snapshot,
): Promise<registryProto.ApplySnapshotResponse> {
  const { workspace, entries } = snapshot;
  const [missing] = await blobs.missing(workspace, [
    ...new Set(entries.flatMap(({ files }) => files.map(({ digest }) => digest))),
  ]);
  if (missing) throw new CapstanError('invalid_request', `The content ${missing} was not uploaded.`);

  const { steps, kept } = await writeCatalog(database, workspace, (transaction, emit) =>
    applyWithin(transaction, emit, snapshot),
  );
  const count = (wanted: Step['outcome']): number => steps.filter(({ outcome }) => outcome === wanted).length;
  return {
    added: count('added'),
    updated: count('updated'),
    unchanged: count('unchanged'),
    deleted: count('deleted'),
    warnings: kept.slice(0, 1000),
  };
}
