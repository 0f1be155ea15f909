import type { Entry, Kind } from '../model.js';
import type { SourceReader } from '../source-reader.js';

/** Something that looks like a capability and has not been read yet. */
export interface Candidate {
  /** The entry's `path`, known even if reading fails, so that its last good version is kept. */
  path: string;
  /** Throws `EntryError` to leave this one entry out. */
  read(): Promise<Entry>;
}

export interface KindReader {
  kind: Kind;
  find(source: SourceReader): Candidate[];
}
