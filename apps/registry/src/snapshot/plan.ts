import { randomUUID } from 'node:crypto';
import type { SyncCounts } from '@capstan/api';
import { assignVersion, formatReference } from '@capstan/capability';
import { assignNamespaces, type Matching, type Placed } from './matching.js';
import type { SnapshotEntry } from './receive.js';

export interface KnownCapability extends Placed {
  id: string;
  ref: string;
  status: string;
  currentVersionId: string;
  versions: { id: string; version: string; digest: string }[];
}

export interface NewVersion {
  id: string;
  capabilityId: string;
  ref: string;
  version: string;
  entry: SnapshotEntry;
}

/** Everything that a snapshot changes. */
export interface Plan {
  created: (NewVersion & { namespace: string })[];
  versions: NewVersion[];
  /** Known capabilities whose path, status or current version changes. */
  updates: { id: string; path: string; status: string; currentVersionId: string }[];
  /** Known versions that the source holds again. */
  restored: { capability: KnownCapability; versionId: string; version: string }[];
  deleted: KnownCapability[];
  counts: SyncCounts;
}

function newVersion(entry: SnapshotEntry, capabilityId: string, ref: string, taken: string[]): NewVersion {
  return {
    id: randomUUID(),
    capabilityId,
    ref,
    entry,
    version: assignVersion(entry.version, entry.digest, new Set(taken)),
  };
}

export function planSnapshot(
  { matched, added, vanished }: Matching<SnapshotEntry, KnownCapability>,
  source: string,
  owners: ReadonlyMap<string, string>,
): Plan {
  const created = [...assignNamespaces(added, source, owners)].map(([entry, namespace]) => {
    const ref = formatReference({ kind: entry.kind, namespace, name: entry.name });
    return { ...newVersion(entry, randomUUID(), ref, []), namespace };
  });
  const deleted = vanished.filter(({ status }) => status !== 'deleted');
  const plan: Plan = {
    created,
    versions: [...created],
    updates: deleted.map(({ id, path, currentVersionId }) => ({ id, path, status: 'deleted', currentVersionId })),
    restored: [],
    deleted,
    counts: { added: created.length, updated: 0, unchanged: 0, deleted: deleted.length },
  };

  for (const [entry, capability] of matched) {
    const wasDeleted = capability.status === 'deleted';
    const existing = capability.versions.find(({ digest }) => digest === entry.digest);
    const isUnchanged = !wasDeleted && existing?.id === capability.currentVersionId;
    plan.counts[isUnchanged ? 'unchanged' : wasDeleted ? 'added' : 'updated']++;
    if (isUnchanged && entry.path === capability.path) continue;

    const current =
      existing ??
      newVersion(
        entry,
        capability.id,
        capability.ref,
        capability.versions.map(({ version }) => version),
      );
    if ('entry' in current) plan.versions.push(current);
    else if (!isUnchanged) plan.restored.push({ capability, versionId: current.id, version: current.version });
    plan.updates.push({
      id: capability.id,
      path: entry.path,
      status: wasDeleted ? 'active' : capability.status,
      currentVersionId: current.id,
    });
  }
  return plan;
}
