import type { Provenance, SyncCounts } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { currentTraceparent, inBatches, type Emit } from '@capstan/runtime';
import type { BlobStore } from '../blobs.js';
import { BULK_ROWS, lockNames, lockSources, type RegistryDatabase, type Transaction } from '../database.js';
import { announceChanges } from '../feed.js';
import { matchEntries } from './matching.js';
import { planSnapshot, type KnownCapability, type Plan } from './plan.js';
import type { Snapshot, SnapshotEntry } from './receive.js';

function provenanceOf({ source, location, commit }: Snapshot, { path }: SnapshotEntry): Provenance {
  return { source, location, commit, path };
}

async function passFence(transaction: Transaction, { workspace, source, sequence }: Snapshot): Promise<void> {
  const passed = await transaction.$executeRaw`
    INSERT INTO source_fences (workspace, source, sequence) VALUES (${workspace}, ${source}, ${sequence})
    ON CONFLICT (workspace, source) DO UPDATE SET sequence = excluded.sequence WHERE source_fences.sequence <= excluded.sequence`;
  if (!passed) throw new CapstanError('conflict', 'A later run of this source has already been applied.');
}

async function planAgainstStore(
  transaction: Transaction,
  { workspace, source, entries, unreadPaths }: Snapshot,
): Promise<Plan> {
  const known = await transaction.$queryRaw<KnownCapability[]>`
    SELECT id, ref, kind, name, "declaredNamespace", path, status, "currentVersionId",
           (SELECT json_agg(json_build_object('id', v.id, 'version', v.version, 'digest', v.digest))
            FROM versions v WHERE v."capabilityId" = c.id) AS versions
    FROM capabilities c WHERE workspace = ${workspace} AND source = ${source}`;
  const matching = matchEntries(entries, known, unreadPaths);

  const names = matching.added.map(({ name }) => name);
  const namesakes = await transaction.$queryRaw<{ ref: string; source: string }[]>`
    SELECT ref, source FROM capabilities WHERE workspace = ${workspace} AND name = ANY(${names}::text[])`;
  return planSnapshot(matching, source, new Map(namesakes.map((row) => [row.ref, row.source])));
}

async function write(transaction: Transaction, snapshot: Snapshot, plan: Plan): Promise<void> {
  const { workspace, source } = snapshot;
  const now = new Date();
  const traceparent = currentTraceparent();

  for (const batch of inBatches(plan.created, BULK_ROWS)) {
    await transaction.capability.createMany({
      data: batch.map(({ id, capabilityId, ref, namespace, entry: { kind, name, declaredNamespace, path } }) => {
        return {
          id: capabilityId,
          workspace,
          ref,
          kind,
          namespace,
          name,
          source,
          declaredNamespace,
          path,
          status: 'active',
          currentVersionId: id,
        };
      }),
    });
  }
  for (const batch of inBatches(plan.versions, BULK_ROWS / 5)) {
    await transaction.version.createMany({
      data: batch.map(({ id, capabilityId, version, entry }) => ({
        id,
        workspace,
        capabilityId,
        version,
        digest: entry.digest,
        description: entry.description,
        metadata: JSON.parse(entry.metadataJson) as object,
        files: entry.files.map((file) => ({ ...file })),
        provenance: provenanceOf(snapshot, entry),
        createdAt: now,
        publishedAt: now,
        traceparent,
      })),
    });
  }
  for (const batch of inBatches(plan.updates, BULK_ROWS)) {
    await transaction.$executeRaw`
      UPDATE capabilities SET path = change.path, status = change.status, "currentVersionId" = change."currentVersionId"
      FROM jsonb_to_recordset(${JSON.stringify(batch)}::jsonb) AS change (id uuid, path text, status text, "currentVersionId" uuid)
      WHERE capabilities.id = change.id`;
  }
  for (const batch of inBatches(plan.restored, BULK_ROWS)) {
    await transaction.version.updateMany({
      where: { id: { in: batch.map(({ versionId }) => versionId) } },
      data: { publishedAt: now },
    });
  }
}

function emitEvents(emit: Emit, snapshot: Snapshot, plan: Plan): void {
  const { workspace, source } = snapshot;
  for (const { id, ref, version, entry } of plan.versions) {
    const data = {
      versionId: id,
      ref,
      version,
      digest: entry.digest,
      kind: entry.kind,
      provenance: provenanceOf(snapshot, entry),
    };
    emit(events.versionPublished, { workspace, subject: ref, data });
  }
  for (const {
    capability: { ref, kind },
    version,
  } of plan.restored) {
    emit(events.capabilityRestored, { workspace, subject: ref, data: { ref, kind, source, version } });
  }
  for (const { ref, kind } of plan.deleted)
    emit(events.capabilityDeleted, { workspace, subject: ref, data: { ref, kind, source } });
}

/** Makes a source's capabilities match a snapshot in one transaction. Applying it again changes nothing. */
export async function applySnapshot(
  database: RegistryDatabase,
  blobs: BlobStore,
  snapshot: Snapshot,
): Promise<SyncCounts> {
  const { workspace, source, entries } = snapshot;
  const digests = new Set(entries.flatMap(({ files }) => files.map(({ digest }) => digest)));
  const [missing] = await blobs.missing(workspace, [...digests]);
  if (missing) throw new CapstanError('invalid_request', `The content ${missing} was not uploaded.`);

  return database.transaction(async (transaction, emit) => {
    await lockNames(transaction, workspace);
    await lockSources(transaction, workspace, [source]);
    await passFence(transaction, snapshot);
    const plan = await planAgainstStore(transaction, snapshot);
    await write(transaction, snapshot, plan);
    emitEvents(emit, snapshot, plan);
    await announceChanges(
      transaction,
      plan.updates.map(({ id }) => id),
    );
    return plan.counts;
  });
}
