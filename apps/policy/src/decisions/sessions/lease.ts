// Each replica keeps sessions in memory, and may trust them only under a lease. Whoever changes a label leaves a notice
// for every other replica, and waits until each has read it or has been silent for longer than a lease lasts. Only
// steady clocks are compared, each with itself.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { steadyNow } from '@capstan/runtime';
import type { PolicyDatabase, Transaction } from '../../database.js';

export const RENEW_MS = 750;
const LEASE_MS = 3000;
// Two machines' clocks do not run at quite the same rate.
const DRIFT_MS = 200;
const CHECK_MS = 15;

export class SessionLease {
  /** Whether the last renewal failed, so that PostgreSQL is probably away. */
  isFailing = false;
  private readonly id = randomUUID();
  private heldUntil = 0;
  private renewal: Promise<void> | undefined;
  /** The other replicas, each with its last beat and when this one first saw that. */
  private others = new Map<string, { beat: bigint; since: number }>();

  /** `forget` drops one session from memory, or all of them. */
  constructor(
    private readonly database: PolicyDatabase,
    private readonly forget: (sessionId?: string) => void,
  ) {}

  get isHeld(): boolean {
    return steadyNow() < this.heldUntil;
  }

  get hasOtherReplicas(): boolean {
    return this.others.size > 0;
  }

  renew(): Promise<void> {
    return (this.renewal ??= this.beat()
      .then(
        () => void (this.isFailing = false),
        (error: unknown) => {
          this.isFailing = true;
          throw error;
        },
      )
      .finally(() => (this.renewal = undefined)));
  }

  /** Call it after the sessions' rows are locked, so that a replica which is not told has yet to read them. */
  async notify(transaction: Transaction, sessionIds: string[]): Promise<void> {
    await transaction.$executeRaw`
      INSERT INTO session_notices ("readerId", "sessionId")
      SELECT reader.id, changed FROM (SELECT id FROM session_readers WHERE id <> ${this.id}::uuid FOR KEY SHARE) AS reader,
        unnest(${sessionIds}::uuid[]) AS changed`;
  }

  /** Returns once no other replica can decide by labels older than those that were committed before the call. */
  async awaitOthers(sessionId: string): Promise<void> {
    const where = { sessionId, readerId: { not: this.id } };
    for (const end = steadyNow() + LEASE_MS + DRIFT_MS; steadyNow() < end;) {
      if ((await this.database.prisma.sessionNotice.count({ where })) === 0) return;
      await sleep(CHECK_MS);
    }
  }

  async release(): Promise<void> {
    this.heldUntil = 0;
    await this.database.prisma.sessionReader.deleteMany({ where: { id: this.id } });
  }

  private async beat(): Promise<void> {
    const [{ prisma, pool }, askedAt] = [this.database, steadyNow()];
    const { rows } = await pool.query<{ id: string; beat: string }>(
      `WITH own AS (
         INSERT INTO session_readers AS reader VALUES ($1, 0) ON CONFLICT (id) DO UPDATE SET beat = reader.beat + 1
         RETURNING id, beat)
       SELECT * FROM own UNION ALL SELECT id, beat FROM session_readers WHERE id <> $1`,
      [this.id],
    );
    // Notices are deleted with the row of a replica that was taken for dead.
    if (!this.isHeld || rows.some(({ id, beat }) => id === this.id && beat === '0')) this.forget();
    const notices = await prisma.sessionNotice.findMany({ where: { readerId: this.id } });
    for (const { sessionId } of notices) this.forget(sessionId);
    this.heldUntil = askedAt + LEASE_MS;
    if (notices.length > 0)
      await pool.query('DELETE FROM session_notices WHERE id = ANY($1)', [notices.map(({ id }) => id)]);
    await this.followOthers(
      rows.filter(({ id }) => id !== this.id).map(({ id, beat }) => ({ id, beat: BigInt(beat) })),
      askedAt,
    );
  }

  private async followOthers(readers: { id: string; beat: bigint }[], askedAt: number): Promise<void> {
    const before = this.others;
    this.others = new Map();
    for (const { id, beat } of readers) {
      const known = before.get(id);
      const since = known?.beat === beat ? known.since : steadyNow();
      if (askedAt - since <= LEASE_MS + DRIFT_MS) this.others.set(id, { beat, since });
      else await this.database.prisma.sessionReader.deleteMany({ where: { id, beat } });
    }
  }
}
