import { closeSync, openSync, read, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { CapstanError } from '@capstan/errors';
import type { FileTree, TreeEntry } from '@capstan/file-tree';
import { formatBytes, plural } from '@capstan/text';

export interface SpoolLimits {
  bytes: number;
  /** The name of the setting behind `bytes`, for error messages. */
  setting: string;
  entries: number;
}

export type Stored = TreeEntry & { offset?: number };

const readAt = promisify(read);

/**
 * Stores fetched files back to back in one scratch file, so that no name from an archive ever reaches the file system.
 */
export class Spool {
  private readonly descriptor: number;
  private bytes = 0;
  private entries = 0;

  constructor(
    file: string,
    private readonly limits: SpoolLimits,
  ) {
    this.descriptor = openSync(file, 'wx+', 0o600);
  }

  /** Counts an entry and checks its size against the limits, before any of it is unpacked. */
  reserve(size: number): void {
    const { bytes, setting, entries } = this.limits;
    if (this.bytes + size > bytes)
      throw new CapstanError('limit_exceeded', `It unpacks to over ${formatBytes(bytes)} (${setting}).`, {
        details: { setting },
      });
    if (++this.entries > entries)
      throw new CapstanError('limit_exceeded', `It holds over ${plural(entries, 'entry', 'entries')}.`);
  }

  /** Starts a file whose size has been reserved. Its content follows through `append`. */
  begin(path: string, size: number, executable: boolean): Stored {
    return { type: 'file', path, size, executable, offset: this.bytes };
  }

  append(chunk: Buffer): void {
    for (let done = 0; done < chunk.length;)
      done += writeSync(this.descriptor, chunk, done, chunk.length - done, this.bytes + done);
    this.bytes += chunk.length;
  }

  add(path: string, content: Buffer): Stored {
    this.reserve(content.length);
    const stored = this.begin(path, content.length, false);
    this.append(content);
    return stored;
  }

  /** Presents stored entries as a tree. For a repeated path the last entry wins, as it would on disk. */
  treeOf(stored: readonly Stored[]): FileTree {
    const byPath = new Map(stored.map((entry) => [entry.path, entry]));
    return {
      entries: [...byPath.values()],
      read: async (path) => {
        const entry = byPath.get(path);
        if (entry?.type !== 'file') throw new Error(`${path} is not a file of this tree`);
        return entry.size === 0
          ? Buffer.alloc(0)
          : (await readAt(this.descriptor, Buffer.alloc(entry.size), 0, entry.size, entry.offset ?? 0)).buffer;
      },
    };
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
