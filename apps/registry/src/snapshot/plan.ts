import { randomUUID } from 'node:crypto';
import { assignVersion, byPrecedence, formatReference, type Status } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { assignNamespaces, isAtOrBelow, placeKey, type Matching, type Naming, type Placed } from './matching.js';
import type { Snapshot, SnapshotEntry } from './snapshot.js';

/** What the source last said of a version. */
export interface SourceState {
  id: string;
  isHeld: boolean;
  sourceStatus: Status;
  sourceMessage: string | null;
}

export interface KnownVersion extends SourceState {
  version: string;
  declaredVersion: string | null;
  digest: string;
  /** A bundle from another source that has this version as a member. */
  pinnedBy: string | null;
}

export interface KnownCapability extends Placed {
  id: string;
  ref: string;
  isDeleted: boolean;
  currentVersionId: string;
  versions: KnownVersion[];
}

/** The entries that are versions of one capability. Only catalogs have more than one. */
export interface Group extends Placed {
  entries: SnapshotEntry[];
}

export interface NewVersion {
  id: string;
  version: string;
  entry: SnapshotEntry;
}

/** What a snapshot does to one capability. */
export interface Step {
  capability: KnownCapability;
  /** Set where the capability is new. */
  naming?: Naming;
  path: string;
  /** The version that the source now holds, with its entry; absent where it holds none. */
  current?: { id: string; entry: SnapshotEntry };
  added: NewVersion[];
  changed: { before: KnownVersion; after: SourceState }[];
  outcome: 'added' | 'updated' | 'unchanged' | 'deleted' | 'absent';
}

export interface Plan {
  steps: Step[];
  /** The version id of each entry. */
  versionIds: Map<SnapshotEntry, string>;
  /** Versions that the source dropped but a bundle still holds. */
  kept: string[];
}

export function groupEntries(entries: readonly SnapshotEntry[]): Group[] {
  const groups = new Map<string, Group>();
  for (const entry of entries) {
    const { kind, declaredNamespace, name, path } = entry;
    const group = groups.get(placeKey(entry)) ?? { kind, declaredNamespace, name, path, entries: [] };
    groups.set(placeKey(entry), group);
    group.entries.push(entry);
  }
  return [...groups.values()];
}

class Planner implements Plan {
  readonly steps: Step[] = [];
  readonly versionIds = new Map<SnapshotEntry, string>();
  readonly kept: string[] = [];
  private readonly unread: Set<string>;

  constructor(private readonly snapshot: Snapshot) {
    this.unread = new Set(snapshot.unreadPaths);
  }

  plan(capability: KnownCapability, { path, entries }: Pick<Group, 'path' | 'entries'>, naming?: Naming): void {
    const living = entries.filter(({ status }) => status !== 'deleted');
    const { held, added } = this.placeVersions(capability, living);
    const isSucceeded = added.length > 0 || capability.versions.some(({ id, isHeld }) => held.has(id) && !isHeld);
    const changed = capability.versions
      .map((before) => ({
        before,
        after: this.sourceStateOf(capability, before, held.get(before.id), entries, isSucceeded),
      }))
      .filter(
        ({ before, after }) =>
          before.isHeld !== after.isHeld ||
          before.sourceStatus !== after.sourceStatus ||
          before.sourceMessage !== after.sourceMessage,
      );

    const after = new Map(changed.map((change) => [change.after.id, change.after]));
    const isGone =
      held.size === 0 &&
      capability.versions.every((version) => (after.get(version.id) ?? version).sourceStatus === 'deleted');
    const hasChanges = added.length + changed.length > 0;
    const outcome = isGone
      ? hasChanges
        ? 'deleted'
        : 'absent'
      : !hasChanges
        ? 'unchanged'
        : capability.isDeleted
          ? 'added'
          : 'updated';
    const [current] = [...held]
      .map(([id, entry], position) => ({
        id,
        entry,
        version: entry.version ?? '0.0.0',
        publishedAt: new Date(position),
      }))
      .sort(byPrecedence);
    this.steps.push({ capability, naming, path, current, added, changed, outcome });
  }

  private placeVersions(
    { ref, versions }: KnownCapability,
    entries: SnapshotEntry[],
  ): { held: Map<string, SnapshotEntry>; added: NewVersion[] } {
    const idByDigest = new Map(versions.map(({ digest, id }) => [digest, id]));
    const taken = new Set(versions.map(({ version }) => version));
    const held = new Map<string, SnapshotEntry>();
    const added: NewVersion[] = [];
    for (const entry of entries) {
      let id = idByDigest.get(entry.digest);
      if (this.snapshot.refusesChangedContent) checkPublishable(ref, entry, versions);
      if (id === undefined) {
        const version = assignVersion(entry.version, entry.digest, taken);
        id = randomUUID();
        added.push({ id, version, entry });
        taken.add(version);
        idByDigest.set(entry.digest, id);
      }
      held.set(id, entry);
      this.versionIds.set(entry, id);
    }
    return { held, added };
  }

  private sourceStateOf(
    { ref, path }: KnownCapability,
    version: KnownVersion,
    entry: SnapshotEntry | undefined,
    entries: SnapshotEntry[],
    isSucceeded: boolean,
  ): SourceState {
    const { id, declaredVersion } = version;
    if (entry)
      return { id, isHeld: true, sourceStatus: entry.status ?? 'active', sourceMessage: entry.statusMessage ?? null };

    const tombstone = entries.find((each) => each.status === 'deleted' && (each.version ?? null) === declaredVersion);
    if (version.sourceStatus === 'deleted' || (!tombstone && isAtOrBelow(path, this.unread))) return version;
    // A version that a newer one took the place of is history, which lock files may still name. Any other was removed.
    const isRemoved =
      tombstone !== undefined ||
      entries.length === 0 ||
      this.snapshot.listsAllVersions ||
      (version.isHeld && !isSucceeded);
    if (!isRemoved) return { ...version, isHeld: false };
    if (version.pinnedBy === null)
      return { id, isHeld: false, sourceStatus: 'deleted', sourceMessage: tombstone?.statusMessage ?? null };
    if (this.snapshot.isRemoval)
      throw new CapstanError(
        'conflict',
        `${ref}@${version.version} is a member of ${version.pinnedBy}. Delete that first.`,
      );
    this.kept.push(
      `${ref}@${version.version} is gone from the source, but stays because ${version.pinnedBy} holds it.`,
    );
    return version;
  }
}

function checkPublishable(ref: string, { version, digest }: SnapshotEntry, versions: KnownVersion[]): void {
  const same = versions.find((known) => known.digest === digest);
  if (version === undefined || same?.version === version) return;
  if (versions.some((known) => known.version === version)) {
    throw new CapstanError(
      'conflict',
      `${ref}@${version} exists with other content. Versions never change: publish a new one.`,
    );
  }
  if (same) throw new CapstanError('conflict', `This content is already published as ${ref}@${same.version}.`);
}

/** Works out what a snapshot changes for each capability, without writing anything. */
export function planSnapshot(
  snapshot: Snapshot,
  { matched, added, vanished }: Matching<Group, KnownCapability>,
  owners: ReadonlyMap<string, string>,
): Plan {
  const planner = new Planner(snapshot);
  // Skip new entries that are already marked deleted: there is nothing to remove.
  const arriving = added.filter(({ entries }) => entries.some(({ status }) => status !== 'deleted'));
  for (const [group, naming] of assignNamespaces(arriving, snapshot.source, owners)) {
    const { entries, ...placed } = group;
    const ref = formatReference({ kind: group.kind, namespace: naming.namespace, name: group.name });
    planner.plan(
      { ...placed, id: randomUUID(), ref, isDeleted: true, currentVersionId: '', versions: [] },
      group,
      naming,
    );
  }
  for (const [group, capability] of matched) planner.plan(capability, group);
  for (const capability of vanished) planner.plan(capability, { path: capability.path, entries: [] });
  return planner;
}
