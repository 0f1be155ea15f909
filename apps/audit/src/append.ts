import { CapstanError, messageOf } from '@capstan/errors';
import type { CapstanEvent } from '@capstan/events';
import { Frontier, openCheckpoint } from '@capstan/merkle-log';
import type { Database } from '@capstan/runtime';
import { toNewEntry, type NewEntry } from './entries.js';
import type { Log, Prisma, PrismaClient } from './generated/client.js';
import type { Signer } from './signer.js';

/** The log's frontier, if our key signed it. Extending anything else would put our signature on a rewritten log. */
export function trustedFrontier(log: Log, signer: Signer): Frontier {
  try {
    const frontier = new Frontier(Number(log.size), log.frontier);
    const { size, root } = openCheckpoint(log.checkpoint, signer.verifierKeyOf(log.workspace));
    if (size !== frontier.size || !root.equals(frontier.root()))
      throw new Error('The stored tree is not the one that was signed.');
    return frontier;
  } catch (error) {
    // As an outage, so that events wait in NATS until an operator has put it right.
    const advice = 'Restore the audit key or the database from a backup.';
    throw new CapstanError(
      'unavailable',
      `The journal of workspace ${log.workspace} cannot be extended. ${messageOf(error)} ${advice}`,
    );
  }
}

async function insert(
  transaction: Prisma.TransactionClient,
  workspace: string,
  firstIndex: number,
  entries: NewEntry[],
): Promise<void> {
  const rows = entries.map((entry, offset) => ({
    ...entry,
    index: firstIndex + offset,
    leafHash: `\\x${entry.leafHash.toString('hex')}`,
  }));
  await transaction.$executeRaw`
    INSERT INTO entries (workspace, index, body, "leafHash", "eventId", type, time, actor, subject, "decisionId", "traceId")
    SELECT ${workspace}, * FROM json_to_recordset(${JSON.stringify(rows)}::json) AS given
      (index bigint, body text, "leafHash" bytea, "eventId" text, type text, time timestamptz, actor text, subject text, "decisionId" text, "traceId" text)`;
}

async function appendTo(
  transaction: Prisma.TransactionClient,
  signer: Signer,
  workspace: string,
  events: CapstanEvent[],
): Promise<void> {
  // One writer at a time, whatever the number of replicas: no gap and no fork.
  await transaction.$executeRaw`SELECT pg_advisory_xact_lock(hashtextextended(${`audit log ${workspace}`}, 0))`;
  const log = await transaction.log.findUnique({ where: { workspace } });
  const frontier = log ? trustedFrontier(log, signer) : new Frontier();

  const fresh = new Map(events.map(toNewEntry).map((entry) => [entry.eventId, entry]));
  const recorded = await transaction.$queryRaw<{ eventId: string }[]>`
    SELECT "eventId" FROM entries WHERE "eventId" = ANY(${[...fresh.keys()]}::text[]) AND workspace = ${workspace}`;
  for (const { eventId } of recorded) fresh.delete(eventId);
  if (fresh.size === 0) return;

  await insert(transaction, workspace, frontier.size, [...fresh.values()]);
  for (const { leafHash } of fresh.values()) frontier.append(leafHash);
  const head = {
    size: frontier.size,
    frontier: new Uint8Array(frontier.pack()),
    checkpoint: signer.sign(workspace, frontier),
  };
  await transaction.log.upsert({
    where: { workspace },
    create: { workspace, ...head },
    update: head,
    select: { workspace: true },
  });
}

/** Appends each event to its workspace's log, once, and signs the new root in the same transaction. */
export async function appendEvents(
  database: Database<PrismaClient>,
  signer: Signer,
  events: CapstanEvent[],
): Promise<void> {
  for (const workspace of new Set(events.map((event) => event.workspace))) {
    const own = events.filter((event) => event.workspace === workspace);
    await database.transaction((transaction) => appendTo(transaction, signer, workspace, own));
  }
}
