import type { Entry, Kind } from '../model.js';
import type { SourceReader } from '../source-reader.js';

/** Something that looks like a capability and has not been read yet. */
export interface Candidate {
  /** The file that identifies it, such as its `SKILL.md`. */
  file: string;
  /** The entry's `path`, known even if reading fails, so that its last good version is kept. */
  path: string;
  /** Throws `EntryError` to leave this one entry out. */
  read(): Promise<Entry>;
}

export interface KindReader {
  kind: Kind;
  /** `found` holds the candidates of the kinds listed before this one, by their file. Each is read only once. */
  find(source: SourceReader, found: ReadonlyMap<string, Candidate>): Candidate[] | Promise<Candidate[]>;
}

/**
 * A candidate that always fails, for an unreadable file that lists entries. The registry then keeps all of those
 * entries.
 */
export function unreadable(file: string, path: string, error: unknown): Candidate {
  return { file, path, read: () => Promise.reject(error as Error) };
}
