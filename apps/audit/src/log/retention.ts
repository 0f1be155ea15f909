import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { inclusionPath, isIncluded, leafHash } from '@capstan/merkle-log';
import type { AuditDatabase } from '../database.js';
import { parseBody } from '../queries/views.js';
import type { Journal, LockedLog } from './journal.js';
import { BLOCK } from './postings.js';
import { hashesOf } from './proofs.js';

// Bounds one pruning transaction, since appends wait for it.
const MAX_AT_ONCE = 20_000;

/**
 * Finds the index after the last entry recorded before `before`. That entry is checked against the signed tree, so
 * editing a row's time cannot cause early pruning.
 */
async function endOfOld(
  { transaction, signed, pruned }: LockedLog,
  workspace: string,
  before: string,
  limit: number,
): Promise<number> {
  let [end, high] = [pruned, Math.min(limit, signed.size, pruned + MAX_AT_ONCE)];
  let lastBody = '';
  while (end < high) {
    const index = Math.floor((end + high) / 2);
    const body =
      (await transaction.entry.findUnique({ where: { index_workspace: { workspace, index } }, select: { body: true } }))
        ?.body ?? '';
    if ((parseBody(body).recordedtime ?? before) < before) [end, lastBody] = [index + 1, body];
    else high = index;
  }
  if (
    end > pruned &&
    !isIncluded(
      leafHash(lastBody),
      end - 1,
      await hashesOf(transaction, workspace, inclusionPath(end - 1, signed.size)),
      signed,
    )
  )
    throw new CapstanError(
      'conflict',
      `Entry ${end - 1} of workspace ${workspace} is not the one that was signed, so nothing is pruned.`,
    );
  return end;
}

async function pruneSome(locked: LockedLog, workspace: string, before: string): Promise<number> {
  const { transaction, pruned, record } = locked;
  const { _min: slowest } = await transaction.sink.aggregate({ where: { workspace }, _min: { position: true } });
  const through = await endOfOld(locked, workspace, before, Number(slowest.position ?? Infinity));
  if (through === pruned) return 0;
  await transaction.entry.updateMany({
    where: { workspace, index: { gte: pruned, lt: through } },
    data: { body: null, terms: [], decisionId: null, traceKey: null },
  });
  await transaction.posting.deleteMany({ where: { workspace, block: { lt: Math.floor(through / BLOCK) } } });
  await transaction.log.update({ where: { workspace }, data: { pruned: through }, select: { workspace: true } });
  record(events.journalPruned, { data: { from: pruned, to: through, before } });
  return through - pruned;
}

/** Drops the bodies of old entries that were delivered to every sink. Their hashes stay, so every proof still holds. */
export async function prune(
  database: AuditDatabase,
  journal: Journal,
  before: Date,
  signal: AbortSignal,
): Promise<void> {
  for (const { workspace } of await database.prisma.log.findMany({ select: { workspace: true } })) {
    for (let count = MAX_AT_ONCE; count === MAX_AT_ONCE && !signal.aborted;)
      await journal.write(
        workspace,
        async (locked) => void (count = await pruneSome(locked, workspace, before.toISOString())),
      );
  }
}
