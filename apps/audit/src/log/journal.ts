import { randomUUID } from 'node:crypto';
import type { AuditCheckpoint } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import { events, type CapstanEvent, type EventDefinition } from '@capstan/events';
import {
  checkpointText,
  Frontier,
  handoverText,
  openCheckpoint,
  originOf,
  signNote,
  verifierKey,
  type Checkpoint,
  type NoteKey,
} from '@capstan/merkle-log';
import { createEvent, lockUntilCommit, timeSlices, type EventOptions } from '@capstan/runtime';
import type { AuditDatabase, Transaction } from '../database.js';
import type { Log } from '../generated/client.js';
import type { Signer } from '../keys/signer.js';
import { sealBlocks } from './postings.js';
import { insertEntries, laneOf } from './rows.js';
import { keyOf } from './terms.js';

// Anyone who can write to an outbox table can publish an event. Verification relies on these two types, so they are
// recorded only when the journal itself creates them.
const OWN_TYPES = new Set([events.journalPruned.type, events.keyRotated.type]);

/** A workspace's log while its write lock is held, with its verified checkpoint. */
export interface LockedLog {
  transaction: Transaction;
  signed: Checkpoint;
  pruned: number;
  /** Appends an event that the journal itself creates, and also publishes it. */
  record: <Data>(definition: EventDefinition<Data>, options: Omit<EventOptions<Data>, 'workspace'>) => void;
}

/** The one writer of entries and checkpoints. */
export class Journal {
  /** The largest size that this process has seen each log at. */
  private readonly reached = new Map<string, number>();

  constructor(
    private readonly database: AuditDatabase,
    private readonly signer: Signer,
  ) {}

  /** Appends each event to its workspace's log, once. */
  async append(given: CapstanEvent[]): Promise<void> {
    const foreign = given.filter(({ type }) => !OWN_TYPES.has(type));
    for (const workspace of new Set(foreign.map((event) => event.workspace)))
      await this.write(
        workspace,
        undefined,
        foreign.filter((event) => event.workspace === workspace),
      );
  }

  async head(workspace: string): Promise<AuditCheckpoint & { pruned: number }> {
    const log =
      (await this.database.prisma.log.findUnique({ where: { workspace } })) ?? (await this.emptyLog(workspace));
    const { checkpoint: note, handovers } = log;
    const origin = originOf(note);
    const { publicKey } = (await this.keyOf(note).catch(() => undefined)) ?? this.signer.current;
    return {
      workspace,
      origin,
      size: Number(log.size),
      note,
      handovers,
      verifierKey: verifierKey(origin, publicKey),
      pruned: Number(log.pruned),
    };
  }

  /** Throws if any log fails verification, and hands logs signed by an earlier key over to the current key. */
  async inspect(actor?: string): Promise<void> {
    await this.signer.reload();
    const reached = new Map(this.reached);
    for (const log of await this.database.prisma.log.findMany()) {
      const { key } = await this.verifyHead(log, reached.get(log.workspace));
      if (!key.publicKey.equals(this.signer.current.publicKey)) await this.write(log.workspace, undefined, [], actor);
    }
  }

  /**
   * Runs `work` and appends events under the log's lock, which admits one writer across all replicas. Entries and the
   * new signed root commit together, so the log has no gap and no fork.
   */
  async write(
    workspace: string,
    work?: (locked: LockedLog) => Promise<void>,
    given: CapstanEvent[] = [],
    actor?: string,
  ): Promise<void> {
    const size = await this.database.transaction(async (transaction, emit) => {
      await lockUntilCommit(transaction, `audit log ${workspace}`);
      const log = (await transaction.log.findUnique({ where: { workspace } })) ?? (await this.emptyLog(workspace));
      const { frontier, signed, key } = await this.verifyHead(log, this.reached.get(workspace));
      const { origin } = signed;
      const { current } = this.signer;
      const handovers = [...log.handovers];
      const own: CapstanEvent[] = [];
      const record: LockedLog['record'] = (definition, options) => {
        const whole = { ...options, workspace, id: randomUUID() };
        own.push(createEvent('audit', definition, whole));
        emit(definition, whole);
      };

      if (!key.publicKey.equals(current.publicKey)) {
        const [from, to] = [verifierKey(origin, key.publicKey), verifierKey(origin, current.publicKey)];
        handovers.push(await signNote(handoverText(signed, to), origin, key));
        record(events.keyRotated, { actor, data: { previousKey: from, newKey: to } });
      }
      await work?.({ transaction, signed, pruned: Number(log.pruned), record });
      const fresh = await unrecorded(transaction, workspace, [...own, ...given]);
      if (fresh.size === 0) return signed.size;

      const tip = { frontier, lastHash: log.lastHash ?? undefined };
      await insertEntries(transaction, workspace, tip, fresh);
      await sealBlocks(transaction, workspace, signed.size, frontier.size);
      const checkpoint = await signNote(
        checkpointText({ origin, size: frontier.size, root: frontier.root() }),
        origin,
        current,
      );
      const head = {
        size: frontier.size,
        frontier: new Uint8Array(frontier.pack()),
        lastHash: tip.lastHash,
        checkpoint,
        handovers,
      };
      await transaction.log.upsert({
        where: { workspace },
        create: { workspace, ...head },
        update: head,
        select: { workspace: true },
      });
      return frontier.size;
    });
    this.reached.set(workspace, Math.max(size, this.reached.get(workspace) ?? 0));
  }

  private async emptyLog(workspace: string): Promise<Log> {
    const origin = this.signer.newOrigin(workspace);
    const checkpoint = await signNote(
      checkpointText({ origin, size: 0, root: new Frontier().root() }),
      origin,
      this.signer.current,
    );
    return { workspace, size: 0n, frontier: new Uint8Array(), lastHash: null, checkpoint, handovers: [], pruned: 0n };
  }

  /** Finds the key that signed a note. Reloads the keys on a miss, since another replica may have rotated first. */
  private async keyOf(note: string): Promise<NoteKey | undefined> {
    if (!this.signer.find(note, originOf(note))) await this.signer.reload();
    return this.signer.find(note, originOf(note));
  }

  /**
   * Checks that the stored tree is the newest one that we signed. Extending any other would put our signature on a
   * rewritten log.
   */
  private async verifyHead(log: Log, reached = 0): Promise<{ frontier: Frontier; signed: Checkpoint; key: NoteKey }> {
    const { workspace, checkpoint } = log;
    const key = await this.keyOf(checkpoint);
    try {
      if (!key) throw new Error('Its checkpoint is signed by a key that this process does not hold.');
      const frontier = new Frontier(Number(log.size), log.frontier);
      const signed = openCheckpoint(checkpoint, verifierKey(originOf(checkpoint), key.publicKey));
      if (
        signed.size !== frontier.size ||
        !signed.root.equals(frontier.root()) ||
        !signed.origin.endsWith(`/${encodeURIComponent(workspace)}`)
      )
        throw new Error('The stored tree is not the one that was signed.');
      if (signed.size < reached) throw new Error(`It shrank from ${reached} entries to ${signed.size}.`);
      return { frontier, signed, key };
    } catch (error) {
      // Reported as an outage, so that events wait in NATS until an operator has repaired the log.
      const advice = 'Restore the audit key or the database from a backup, and restart.';
      throw new CapstanError(
        'unavailable',
        `The journal of workspace ${workspace} cannot be extended. ${messageOf(error)} ${advice}`,
      );
    }
  }
}

async function unrecorded(
  transaction: Transaction,
  workspace: string,
  given: CapstanEvent[],
): Promise<Map<string, CapstanEvent>> {
  const fresh = new Map<string, CapstanEvent>();
  await timeSlices.map(laneOf(workspace), given, (event) => fresh.set(keyOf(workspace, event.id), event));
  const recorded = await transaction.$queryRaw<{ key: string }[]>`
    SELECT replace("eventKey"::text, '-', '') AS key FROM entries WHERE "eventKey" = ANY(string_to_array(${[...fresh.keys()].join()}, ',')::uuid[])`;
  for (const { key } of recorded) fresh.delete(key);
  return fresh;
}
