import { CheckpointError, openCheckpoint, type Checkpoint } from './checkpoint.js';
import { Frontier, leafHash } from './tree.js';

export interface LogEntry {
  index: number;
  /** The bytes that were hashed. */
  body: string;
  /** The leaf hash recorded beside the body, in base64. It is not trusted; it only locates damage. */
  leafHash: string;
}

export interface LogToVerify {
  trustedKey: string;
  checkpoint: string;
  /** A checkpoint seen earlier, which the log must still extend. */
  previous?: string | undefined;
  /** The entries from the first, in order. Any past the checkpoint are not read. */
  entries: AsyncIterable<LogEntry> | Iterable<LogEntry>;
}

export type Verification =
  { ok: true; origin: string; size: number; root: string } | { ok: false; problem: string; firstBadIndex?: number };

const failure = (problem: string, firstBadIndex?: number): Verification => ({ ok: false, problem, firstBadIndex });

async function replay(
  entries: LogToVerify['entries'],
  current: Checkpoint,
  previous?: Checkpoint,
): Promise<Verification> {
  const frontier = new Frontier();
  for await (const entry of entries) {
    const index = frontier.size;
    if (index === current.size) break;
    if (entry.index !== index) return failure(`Entry ${index} is missing.`, index);
    const hash = leafHash(entry.body);
    if (hash.toString('base64') !== entry.leafHash) return failure(`Entry ${index} was changed.`, index);
    frontier.append(hash);
    if (frontier.size === previous?.size && !frontier.root().equals(previous.root)) {
      return failure(`The first ${previous.size} entries are not those of the checkpoint saved earlier.`);
    }
  }
  if (frontier.size < current.size) return failure(`Entries from ${frontier.size} on are missing.`, frontier.size);
  if (!frontier.root().equals(current.root)) return failure('The entries do not add up to the signed root.');
  return { ok: true, origin: current.origin, size: current.size, root: current.root.toString('base64') };
}

/** Recomputes a log's root from its entries, in memory that grows with the logarithm of their number. */
export async function verifyLog({ trustedKey, checkpoint, previous, entries }: LogToVerify): Promise<Verification> {
  try {
    const current = openCheckpoint(checkpoint, trustedKey);
    const earlier = previous === undefined ? undefined : openCheckpoint(previous, trustedKey);
    if (earlier && earlier.size > current.size) {
      return failure(`The log shrank from ${earlier.size} entries to ${current.size}.`, current.size);
    }
    return await replay(entries, current, earlier);
  } catch (error) {
    if (error instanceof CheckpointError) return failure(error.message);
    throw error;
  }
}
