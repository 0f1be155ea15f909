import type { SourceCredentials, SourceProblem, SourceType } from '@capstan/api';
import type { Spool } from '@capstan/archive';
import type { FileTree } from '@capstan/file-tree';
import type { registryProto } from '@capstan/grpc';
import type { Outbound } from '@capstan/outbound';
import type { Settings } from '@capstan/settings';

export interface SourceSpec {
  location: string;
  ref?: string | undefined;
  path?: string | undefined;
  /** The one capability to look for. */
  select?: string | undefined;
}

/** A location, parsed and normalised. */
export interface Described extends SourceSpec {
  namespace?: string | undefined;
  /** The user that the location named, who goes with a token that names none. */
  username?: string | undefined;
  /** Whether the location is on the workers' own disks, which only the installation's admins may read. */
  isLocal: boolean;
}

export interface FetchContext {
  settings: Settings;
  credentials: SourceCredentials;
  /** Whether the worker's own git credentials and SSH keys may be used. They belong to the default workspace. */
  mayUseWorkerCredentials: boolean;
  /** An empty folder that is removed after the run. */
  scratch: string;
  spool: Spool;
  http: Outbound;
  /** What the run has fetched so far from git repositories and Git LFS, which share `limits.sourceBytes`. */
  tally: { bytes: number };
  /** If set, a git repository is not followed when it redirects to a host outside this list. */
  allowedHosts?: readonly string[];
  /** The cursor that the last applied fetch returned. Absent if everything must be read. */
  cursor: string | undefined;
  /** Aborts at the run's deadline, with the error to report. */
  signal: AbortSignal;
}

export interface Fetched {
  tree: FileTree;
  commit?: string;
  gitSignatures?: registryProto.GitSignature[];
  /** Stays the same for as long as the content does. */
  revision?: string;
  /** The fallback name and version for an entry at the root that declares none. */
  rootName?: string | undefined;
  rootVersion?: string | undefined;
  catalogFiles?: string[];
  /** Entries that the source lists but that could not be fetched. Each one's `file` is its path. */
  failures?: SourceProblem[];
  /** The tree holds only what changed since `cursor`. */
  isPartial?: boolean;
  listsAllVersions?: boolean;
  cursor?: string | undefined;
  /** After reading: whether a part could not be fetched, so that the same revision is worth another try. */
  isWorthRetrying?(): boolean;
  close?(): void;
}

export interface SourceAdapter {
  type: SourceType;
  /** Whether a location's syntax alone shows that it is of this type. */
  recognises(location: string): boolean;
  /** Checks and normalises a location, with no network. Throws `invalid_request`. */
  describe(location: string): Described;
  /** Asks the server whether it is of this type, for a URL that no adapter recognises. */
  isServedAt?(location: string, context: FetchContext): Promise<boolean>;
  /** Gets the revision without fetching the content, where the source allows it. May return a more exact spec. */
  probe?(spec: SourceSpec, context: FetchContext): Promise<{ revision: string; spec: SourceSpec }>;
  fetch(spec: SourceSpec, context: FetchContext): Promise<Fetched>;
}
