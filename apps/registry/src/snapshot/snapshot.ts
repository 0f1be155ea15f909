import type { Provenance } from '@capstan/api';
import { versionDigest, type Entry } from '@capstan/capability';
import type { registryProto } from '@capstan/grpc';
import type { Placed } from './matching.js';

export interface SnapshotEntry extends Placed, Omit<Entry, 'namespace' | 'members'> {
  digest: string;
  /** The entry's path in its upload, which a published entry's `path` does not keep. */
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
  /** The run's sequence number, by which stale runs are refused. Absent for a publication through the API. */
  sequence?: number;
  /** Entries at or below these paths could not be read, and stay as they are. The empty path covers everything. */
  unreadPaths: string[];
  /** Limits the snapshot to these capability ids, instead of the whole source. */
  onlyCapabilities?: string[];
  /** The source lists every version that it has, so one that is missing was removed rather than succeeded. */
  listsAllVersions: boolean;
  /** New content under an existing version is refused as a conflict. A sync would give it a new version instead. */
  refusesChangedContent?: boolean;
  /** The source itself is being removed, so none of its versions can be kept. */
  isRemoval?: boolean | undefined;
  entries: SnapshotEntry[];
  gitSignatures?: registryProto.GitSignature[];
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
