import { steadyNow, within, type Logger } from '@capstan/runtime';
import { LRUCache } from 'lru-cache';
import type { PolicyDatabase } from '../database.js';

/** Between one enforcement point and the next, a harness may ask its user for permission. */
export const HANDOFF_MS = 600_000;
const MAX_KEYS = 20_000;
const MAX_IDENTICAL = 32;
const WAIT_MS = 1000;

/**
 * Passes what was decided of a tool call on to the next enforcement point. It is kept in memory while this is the only
 * replica, and otherwise in PostgreSQL. Each handoff is taken once.
 */
export class Handoffs<Body> {
  private readonly kept = new LRUCache<string, { body: Body; at: number }[]>({ max: MAX_KEYS, ttl: HANDOFF_MS });
  private sharedUntil = 0;

  constructor(
    private readonly database: PolicyDatabase,
    private readonly replicas: { hasOtherReplicas: boolean; isFailing: boolean },
    private readonly log: Logger,
  ) {}

  async put(key: string, body: Body): Promise<void> {
    if (this.replicas.hasOtherReplicas && this.mayBeShared()) {
      const data = { key, body: JSON.stringify(body), expiresAt: new Date(Date.now() + HANDOFF_MS) };
      if (await this.attempt(this.database.prisma.handoff.create({ data, select: { id: true } }))) return;
    }
    this.kept.set(key, [...(this.kept.get(key) ?? []), { body, at: steadyNow() }].slice(-MAX_IDENTICAL));
  }

  /** The latest one, since an earlier call may never have been made. It is left for another call unless it `fits`. */
  async take(key: string, fits?: (body: Body) => boolean): Promise<Body | undefined> {
    const body = await this.takeLatest(key);
    if (body === undefined || !fits || fits(body)) return body;
    await this.put(key, body);
    return undefined;
  }

  private async takeLatest(key: string): Promise<Body | undefined> {
    const own = this.kept.get(key)?.pop();
    if (own && steadyNow() - own.at < HANDOFF_MS) return own.body;
    if (!this.mayBeShared()) return undefined;
    const taken = await this.attempt(
      this.database.pool.query<{ body: string }>(
        `DELETE FROM handoffs WHERE id = (
           SELECT id FROM handoffs WHERE key = $1 AND "expiresAt" > $2 ORDER BY id DESC LIMIT 1 FOR UPDATE SKIP LOCKED)
         RETURNING body`,
        [key, new Date()],
      ),
    );
    return taken?.rows[0] && (JSON.parse(taken.rows[0].body) as Body);
  }

  async deleteExpired(): Promise<void> {
    await this.database.prisma.handoff.deleteMany({ where: { expiresAt: { lt: new Date() } } });
  }

  private mayBeShared(): boolean {
    if (this.replicas.hasOtherReplicas) this.sharedUntil = steadyNow() + HANDOFF_MS;
    return steadyNow() < this.sharedUntil && !this.replicas.isFailing;
  }

  /** Without PostgreSQL the next point decides the call by itself, and a rule that needs the session denies. */
  private attempt<Result>(work: Promise<Result>): Promise<Result | undefined> {
    return within(WAIT_MS, 'PostgreSQL', work).catch((error: unknown) => {
      this.log.warn({ err: error }, 'A tool call could not be handed on to other replicas');
      return undefined;
    });
  }
}
