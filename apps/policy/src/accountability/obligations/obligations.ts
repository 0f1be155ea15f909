import { randomUUID } from 'node:crypto';
import { Obligation, type Identity, type ObligationQuery, type Page, type TrustCause } from '@capstan/api';
import type { Policy } from '@capstan/cedar-engine';
import { CapstanError } from '@capstan/errors';
import { events, type DataOf } from '@capstan/events';
import { obligationTermsOf, type AccessRequest } from '@capstan/policy-evaluator';
import { actorOf, cutPage, decodeCursor, hasRole, Refresher } from '@capstan/runtime';
import { storable } from '@capstan/text';
import { z } from 'zod';
import type { Outcome, Trust } from '../trust.js';
import type { PolicyDatabase } from '../../database.js';
import type { Prisma, Obligation as Row } from '../../generated/client.js';

const UNFULFILLED = { in: ['open', 'overdue'] };
const BATCH = 500;

function toObligation(row: Row): Obligation {
  const times = { createdAt: row.createdAt.toISOString(), dueAt: row.dueAt.toISOString() };
  return Obligation.parse({ ...row, ...times, fulfilment: row.fulfilment ?? undefined });
}

const outcomeOf = ({ workspace, assignee, id }: Row, cause: TrustCause): Outcome => ({
  workspace,
  agent: assignee,
  cause,
  count: 1,
  evidence: [id],
});

const about = ({ workspace, subject }: Identity): Prisma.ObligationWhereInput => ({
  workspace,
  OR: [{ assignee: subject }, { principal: subject }],
});
const visibleTo = (caller: Identity): Prisma.ObligationWhereInput =>
  hasRole(caller, ['reviewer', 'auditor']) ? { workspace: caller.workspace } : about(caller);

/** Resolves `@assignee` to a name. `person` falls back to the agent's owner, and `owner` to the principal. */
function assigneeOf(wanted: string, { delegation }: Identity, { id, attributes }: AccessRequest['principal']): string {
  const owner = typeof attributes?.owner === 'string' ? attributes.owner : id;
  const roles = new Map([
    ['principal', id],
    ['owner', owner],
    ['person', delegation?.chain[0] ?? owner],
  ]);
  return storable(roles.get(wanted) ?? wanted);
}

const toEventData = ({ id, principal, ...rest }: Obligation): DataOf<typeof events.obligationCreated> => ({
  obligationId: id,
  principalId: principal,
  ...rest,
});

/** Stores the obligations that permits attach to allowed actions. Decisions read the overdue counts from memory. */
export class Obligations {
  private overdue = new Map<string, Map<string, number>>();
  readonly refresher = new Refresher(() => this.load());

  constructor(
    private readonly database: PolicyDatabase,
    private readonly trust: Trust,
  ) {}

  /** How many overdue obligations are assigned to a principal, or arose from its actions. */
  overdueOf(workspace: string, principal: string): number {
    return this.overdue.get(workspace)?.get(storable(principal)) ?? 0;
  }

  attach(caller: Identity, { principal }: AccessRequest, decisionId: string, permits: Policy[]): Promise<Obligation[]> {
    const { workspace } = caller;
    const rows = permits.map((permit) => {
      const { duty, assignee, seconds } = obligationTermsOf(permit);
      return {
        id: randomUUID(),
        workspace,
        duty: storable(duty),
        assignee: assigneeOf(assignee, caller, principal),
        principal: storable(principal.id),
        policyId: permit.id,
        decisionId,
        dueAt: new Date(Date.now() + seconds * 1000),
      };
    });
    return this.database.transaction(async (transaction, emit) => {
      const made = (await transaction.obligation.createManyAndReturn({ data: rows })).map(toObligation);
      for (const data of made)
        emit(events.obligationCreated, {
          workspace,
          actor: actorOf(caller),
          subject: data.id,
          data: toEventData(data),
        });
      return made;
    });
  }

  withdraw(decisionId: string): Promise<void> {
    return this.database.transaction(async (transaction, emit) => {
      const change = { where: { decisionId, status: UNFULFILLED }, data: { status: 'withdrawn' } };
      for (const row of await transaction.obligation.updateManyAndReturn(change))
        emit(events.obligationWithdrawn, {
          workspace: row.workspace,
          subject: row.id,
          data: toEventData(toObligation(row)),
        });
    });
  }

  async list(caller: Identity, { status, assignee, limit, cursor }: ObligationQuery): Promise<Page<Obligation>> {
    const rows = await this.database.prisma.obligation.findMany({
      where: { ...visibleTo(caller), status, assignee, sequence: { lt: decodeCursor(cursor, z.int()) } },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ sequence }) => Number(sequence), toObligation);
  }

  async unfulfilled(caller: Identity): Promise<Obligation[]> {
    const where = { ...about(caller), status: UNFULFILLED };
    return (await this.database.prisma.obligation.findMany({ where, orderBy: { dueAt: 'asc' }, take: 100 })).map(
      toObligation,
    );
  }

  async fulfil(caller: Identity, id: string, note: string | undefined): Promise<Obligation> {
    const { workspace, subject: by } = caller;
    const fulfilled = await this.database.transaction(async (transaction, emit) => {
      await transaction.$executeRaw`SELECT FROM obligations WHERE id = ${id}::uuid FOR UPDATE`;
      const row = await transaction.obligation.findFirst({ where: { id, ...visibleTo(caller) } });
      if (!row) throw new CapstanError('not_found', `There is no obligation ${id}.`);
      if (row.assignee !== by && !hasRole(caller, ['reviewer']))
        throw new CapstanError('forbidden', `Only ${row.assignee}, a reviewer or an admin can fulfil this.`);
      if (!UNFULFILLED.in.includes(row.status)) throw new CapstanError('conflict', `The obligation is ${row.status}.`);
      const change = { status: 'fulfilled', fulfilment: { by, at: new Date().toISOString(), note } };
      const data = toObligation(await transaction.obligation.update({ where: { id }, data: change }));
      emit(events.obligationFulfilled, { workspace, actor: actorOf(caller), subject: id, data: toEventData(data) });
      if (row.status === 'open' && row.assignee === by)
        await this.trust.apply(transaction, emit, [outcomeOf(row, 'fulfilled')]);
      return data;
    });
    await this.refresher.refresh();
    return fulfilled;
  }

  async markOverdue(): Promise<void> {
    const where = { status: 'open', dueAt: { lte: new Date() } };
    const due = await this.database.prisma.obligation.findMany({ where, select: { id: true }, take: BATCH });
    if (due.length === 0) return;
    await this.database.transaction(async (transaction, emit) => {
      // The update checks the status again as it locks each row, so that only one replica emits the event.
      const rows = await transaction.obligation.updateManyAndReturn({
        where: { ...where, id: { in: due.map(({ id }) => id) } },
        data: { status: 'overdue' },
      });
      for (const row of rows)
        emit(events.obligationLapsed, {
          workspace: row.workspace,
          subject: row.id,
          data: toEventData(toObligation(row)),
        });
      await this.trust.apply(
        transaction,
        emit,
        rows.map((row) => outcomeOf(row, 'overdue')),
      );
    });
  }

  private async load(): Promise<void> {
    const groups = await this.database.prisma.obligation.groupBy({
      by: ['workspace', 'principal', 'assignee'],
      where: { status: 'overdue' },
      _count: true,
    });
    const overdue = new Map<string, Map<string, number>>();
    for (const { workspace, principal, assignee, _count: count } of groups) {
      const counts = overdue.get(workspace) ?? new Map<string, number>();
      for (const name of new Set([principal, assignee])) counts.set(name, (counts.get(name) ?? 0) + count);
      overdue.set(workspace, counts);
    }
    this.overdue = overdue;
  }
}
