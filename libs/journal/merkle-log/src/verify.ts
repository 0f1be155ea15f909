import { CheckpointError, checkpointIn, type Checkpoint } from './checkpoint.js';
import { openHead, type SignedHead } from './handover.js';
import { isConsistent, isIncluded } from './proofs.js';
import { Frontier, HASH_BYTES, leafHash } from './tree.js';

const PRUNING_TYPE = 'capstan.audit.journal.pruned';

export interface LogEntry {
  index: number;
  /** The text that was hashed; null where retention has dropped it. */
  body: string | null;
  /** In base64. */
  leafHash: string;
  /** On the last entry of a whole log. */
  head?: SignedHead | undefined;
}

export interface Trust {
  key: string;
  /** A checkpoint seen earlier, which the log must still extend. Only its root matters, so a retired key may have signed it. */
  previous?: string | undefined;
}

export type Verification =
  | { ok: true; origin: string; size: number; root: string; verifierKey: string; note: string; pruned?: number }
  | { ok: false; problem: string; firstBadIndex?: number };

interface Links {
  type?: unknown;
  journalindex?: unknown;
  journalprevious?: unknown;
  data?: { to?: unknown } | null;
}

const failure = (problem: string, firstBadIndex?: number): Verification => ({ ok: false, problem, firstBadIndex });
const fromBase64 = (hashes: string[]): Buffer[] => hashes.map((hash) => Buffer.from(hash, 'base64'));

function linksOf(body: string): Links {
  try {
    return (JSON.parse(body) as Links | null) ?? {};
  } catch {
    return {};
  }
}

/**
 * Verifies the head's signature and that the log has not shrunk, then runs `check`, which returns a failure or nothing.
 */
function verifyHead(
  head: SignedHead,
  { key, previous }: Trust,
  check: (current: Checkpoint, earlier: Checkpoint | undefined) => Verification | undefined,
): Verification {
  try {
    const { verifierKey, ...current } = openHead(head, key);
    const earlier = checkpointIn(previous ?? '');
    if (previous !== undefined && earlier?.origin !== current.origin)
      return failure('The earlier checkpoint is not one of this log.');
    if (earlier && earlier.size > current.size)
      return failure(`The log shrank from ${earlier.size} entries to ${current.size}.`, current.size);
    const { origin, size, root } = current;
    return (
      check(current, earlier) ?? {
        ok: true,
        origin,
        size,
        root: root.toString('base64'),
        verifierKey,
        note: head.note,
      }
    );
  } catch (error) {
    if (error instanceof CheckpointError) return failure(error.message);
    throw error;
  }
}

const forked = ({ size }: Checkpoint): Verification =>
  failure(`The first ${size} entries are not those of the earlier checkpoint.`);

/** Recomputes the tree an entry at a time, in memory that grows with the logarithm of their number. */
class LogVerifier {
  readonly frontier = new Frontier();
  /** How many leading entries have no body, and how many of them the log's pruning entries account for. */
  readonly pruning = { found: 0, recorded: 0 };
  private previousHash: string | undefined;

  take(entry: LogEntry | undefined): Verification | undefined {
    const index = this.frontier.size;
    if (!entry) return failure(`Entry ${index} is unreadable.`, index);
    if (entry.index !== index) return failure(`Entry ${index} is missing or out of place.`, index);
    const hash = entry.body === null ? Buffer.from(entry.leafHash, 'base64') : leafHash(entry.body);
    if (hash.length !== HASH_BYTES || hash.toString('base64') !== entry.leafHash)
      return failure(`Entry ${index} was changed.`, index);
    const problem = entry.body === null ? this.takePruned(index) : this.takeLinks(index, linksOf(entry.body));
    this.frontier.append(hash);
    this.previousHash = entry.leafHash;
    return problem;
  }

  private takePruned(index: number): Verification | undefined {
    return this.pruning.found++ === index
      ? undefined
      : failure(`Entry ${index} was emptied, and not by retention.`, index);
  }

  /**
   * Checks the entry's own index and its predecessor's hash, which locate an edit even when the leaf hash was forged
   * too.
   */
  private takeLinks(index: number, { type, journalindex, journalprevious, data }: Links): Verification | undefined {
    if (journalindex !== String(index)) return failure(`Entry ${index} was moved or replaced.`, index);
    if (journalprevious !== this.previousHash)
      return failure(`Entry ${index - 1} is not the one that entry ${index} followed.`, Math.max(index - 1, 0));
    if (type === PRUNING_TYPE) this.pruning.recorded = Math.max(this.pruning.recorded, Number(data?.to) || 0);
    return undefined;
  }
}

/** Verifies a whole log. `undefined` stands for an entry that could not be read. `served` is the head to use if no entry has one. */
export async function verifyLog(
  entries: AsyncIterable<LogEntry | undefined> | Iterable<LogEntry | undefined>,
  trust: Trust,
  served?: SignedHead,
): Promise<Verification> {
  const verifier = new LogVerifier();
  const { frontier, pruning } = verifier;
  const earlierSize = checkpointIn(trust.previous ?? '')?.size;
  let [head, earlierRoot] = [served, frontier.root()];
  for await (const entry of entries) {
    const problem = verifier.take(entry);
    if (problem) return problem;
    if (frontier.size === earlierSize) earlierRoot = frontier.root();
    head = entry?.head ?? head;
  }
  const { size } = frontier;
  if (!head) return failure(`There is no checkpoint after ${size} entries: the export is filtered or cut off.`, size);
  const result = verifyHead(head, trust, (current, earlier) => {
    if (size < current.size) return failure(`Entries from ${size} on are missing.`, size);
    if (size > current.size) return failure(`Entries from ${current.size} on were never signed.`, current.size);
    if (!frontier.root().equals(current.root))
      return failure('The entries do not add up to the signed root: the last was changed, or all from some point on.');
    if (earlier && !earlier.root.equals(earlierRoot)) return forked(earlier);
    return pruning.found > pruning.recorded
      ? failure(`Entry ${pruning.recorded} was emptied, and not by retention.`, pruning.recorded)
      : undefined;
  });
  return result.ok ? { ...result, pruned: pruning.found } : result;
}

/** Checks by a consistency proof alone that a head extends the earlier checkpoint. */
export function verifyGrowth(head: SignedHead, hashes: string[], trust: Trust): Verification {
  return verifyHead(head, trust, (current, earlier) =>
    earlier && !isConsistent(earlier, current, fromBase64(hashes)) ? forked(earlier) : undefined,
  );
}

/** Checks by a receipt's inclusion proof that `body` is an entry of the signed log. */
export function verifyReceipt(
  receipt: SignedHead & { index: number; event: unknown; hashes: string[] },
  body: string,
  key: string,
): Verification {
  const { index, hashes } = receipt;
  return verifyHead(receipt, { key }, (current) =>
    isIncluded(leafHash(body), index, fromBase64(hashes), current)
      ? undefined
      : failure(`The entry is not number ${index} of the signed log.`, index),
  );
}
