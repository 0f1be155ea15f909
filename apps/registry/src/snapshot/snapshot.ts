import type { Provenance } from '@capstan/api';
import { versionDigest, type Entry } from '@capstan/capability';
import type { Placed } from './matching.js';

export interface SnapshotEntry extends Placed, Omit<Entry, 'namespace' | 'members'> {
  digest: string;
  /** Where an upload had it. A published entry's `path` does not say. */
  uploadPath?: string;
  /** Other entries of the snapshot, or the ids of stored versions. */
  members: (SnapshotEntry | string)[];
}

/** What a source holds, as one run saw it. */
export interface Snapshot {
  workspace: string;
  source: string;
  /** Where it was read; each entry adds its path. */
  origin: Omit<Provenance, 'source' | 'path'>;
  /** Absent for a publication, which no other run can overtake. */
  sequence?: number;
  /** Entries at or below these paths could not be read, and stay as they are. The empty path covers everything. */
  unreadPaths: string[];
  /** The ids of the capabilities that it speaks for, where that is not the whole source. */
  onlyCapabilities?: string[];
  /** The source lists every version that it has, so one that is missing was removed rather than succeeded. */
  listsAllVersions: boolean;
  /** Other content under a used version is a conflict, where a sync would give it a version of its own. */
  refusesChangedContent?: boolean;
  /** The source itself is going, so nothing of it can be kept. */
  isRemoval?: boolean | undefined;
  entries: SnapshotEntry[];
  actor?: string;
}

export function toSnapshotEntry({ namespace, members, ...entry }: Entry, fallbackNamespace: string): SnapshotEntry {
  return {
    ...entry,
    declaredNamespace: namespace ?? fallbackNamespace,
    digest: versionDigest(entry.files),
    members: [],
  };
}
