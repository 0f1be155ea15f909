import type { SourceType } from '@capstan/api';
import type { FileTree } from '@capstan/file-tree';
import type { Settings } from '@capstan/settings';

export interface SourceSpec {
  location: string;
  ref: string | undefined;
}

/** What a location turned out to be. */
export interface Described {
  location: string;
  namespace?: string | undefined;
  /** On the workers' own disks, which only the installation's admins may read. */
  isLocal: boolean;
}

export interface FetchContext {
  settings: Settings;
  /** An empty folder that is removed after the run. */
  scratch: string;
  /** Aborts at the run's deadline, with the error to report. */
  signal: AbortSignal;
}

export interface Fetched {
  tree: FileTree;
  commit?: string;
  /** What `probe` returns for as long as this is the content. */
  revision?: string;
  close?(): void;
}

export interface SourceAdapter {
  type: SourceType;
  /** Whether a location is this type without being told so. */
  recognises(location: string): boolean;
  /** Checks and normalises a location, with no network. Throws `invalid_request`. */
  describe(spec: SourceSpec): Described;
  /** A cheap mark that changes whenever the content does, where the source has one. */
  probe?(spec: SourceSpec, context: FetchContext): Promise<string>;
  fetch(spec: SourceSpec, context: FetchContext): Promise<Fetched>;
}
