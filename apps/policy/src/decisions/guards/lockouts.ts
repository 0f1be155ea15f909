import { randomUUID } from 'node:crypto';
import { Lockout, type LockoutQuery, type Page } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events, type DataOf } from '@capstan/events';
import { Refresher, cutPage, decodeCursor } from '@capstan/runtime';
import { storable } from '@capstan/text';
import { z } from 'zod';
import { lockWorkspace, type PolicyDatabase } from '../../database.js';
import type { Prisma, Lockout as Row } from '../../generated/client.js';

function toLockout(row: Row): Lockout {
  return Lockout.parse({
    ...row,
    principal: row.principal ?? undefined,
    createdAt: row.createdAt.toISOString(),
    expiresAt: row.expiresAt?.toISOString(),
    liftedAt: row.liftedAt?.toISOString(),
  });
}

const toEventData = ({ id, principal, ...rest }: Lockout): DataOf<typeof events.lockoutStarted> => ({
  lockoutId: id,
  principalId: principal,
  ...rest,
});

const active = (): Prisma.LockoutWhereInput => ({
  liftedAt: null,
  OR: [{ expiresAt: null }, { expiresAt: { gt: new Date() } }],
});

/**
 * The principals and workspaces that a kill switch or a guard has denied everything. Decisions read an in-memory copy.
 */
export class Lockouts {
  private byWorkspace = new Map<string, Map<string | null, Row[]>>();
  private loadedState = '';
  readonly refresher = new Refresher(() => this.load());

  constructor(private readonly database: PolicyDatabase) {}

  find(workspace: string, principal: string): Row | undefined {
    const locked = this.byWorkspace.get(workspace);
    return (
      locked &&
      [...(locked.get(null) ?? []), ...(locked.get(storable(principal)) ?? [])].find(
        ({ expiresAt }) => expiresAt === null || expiresAt.getTime() > Date.now(),
      )
    );
  }

  /**
   * Starts a lockout, which is in force on this replica on return. A guard that fires for many requests at once makes
   * only one.
   */
  async start(
    workspace: string,
    actor: string,
    terms: Pick<Row, 'principal' | 'cause' | 'reason' | 'expiresAt' | 'counter'>,
  ): Promise<Lockout> {
    const principal = terms.principal === null ? null : storable(terms.principal);
    const lockout = await this.database.transaction(async (transaction, emit) => {
      await lockWorkspace(transaction, workspace);
      const same =
        terms.cause === 'kill-switch'
          ? null
          : await transaction.lockout.findFirst({ where: { workspace, principal, cause: terms.cause, ...active() } });
      if (same) return toLockout(same);
      const data = toLockout(
        await transaction.lockout.create({
          data: { id: randomUUID(), workspace, ...terms, principal, createdBy: actor.replace(/^Client:/, '') },
        }),
      );
      emit(events.lockoutStarted, { workspace, actor, subject: data.principal, data: toEventData(data) });
      return data;
    });
    await this.refresher.refresh();
    return lockout;
  }

  /** Ends a lockout. If a budget caused it, `beforeLifting` is called with the key of that budget's counter. */
  async lift(
    workspace: string,
    actor: string,
    id: string,
    beforeLifting: (counter: string) => Promise<void>,
  ): Promise<Lockout> {
    const lockout = await this.database.transaction(async (transaction, emit) => {
      const row = await transaction.lockout.findFirst({ where: { workspace, id } });
      if (!row) throw new CapstanError('not_found', `There is no lockout ${id}.`);
      if (row.liftedAt) return toLockout(row);
      if (row.counter !== null) await beforeLifting(row.counter);
      const data = toLockout(await transaction.lockout.update({ where: { id }, data: { liftedAt: new Date() } }));
      emit(events.lockoutLifted, { workspace, actor, subject: data.principal, data: toEventData(data) });
      return data;
    });
    await this.refresher.refresh();
    return lockout;
  }

  async list(workspace: string, { all, limit, cursor }: LockoutQuery): Promise<Page<Lockout>> {
    const rows = await this.database.prisma.lockout.findMany({
      where: { workspace, ...(all ? {} : active()), sequence: { lt: decodeCursor(cursor, z.int()) } },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ sequence }) => Number(sequence), toLockout);
  }

  private async load(): Promise<void> {
    const { lockout } = this.database.prisma;
    // Lockouts are only ever added or lifted, so two counts show any change.
    const state = JSON.stringify(await lockout.count({ select: { _all: true, liftedAt: true } }));
    if (state === this.loadedState) return;
    const byWorkspace = new Map<string, Map<string | null, Row[]>>();
    for (const row of await lockout.findMany({ where: active() })) {
      const locked = byWorkspace.get(row.workspace) ?? new Map<string | null, Row[]>();
      byWorkspace.set(row.workspace, locked.set(row.principal, [...(locked.get(row.principal) ?? []), row]));
    }
    [this.byWorkspace, this.loadedState] = [byWorkspace, state];
  }
}
