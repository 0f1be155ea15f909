import {
  MarkingCall,
  type AgentSession,
  type AgentSessionDetail,
  type AgentSessionQuery,
  type Identity,
  type LabelClearing,
  type Page,
  type SessionCount,
  type SessionFacts,
} from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, cutPage, decodeCursor } from '@capstan/runtime';
import type { Settings } from '@capstan/settings';
import { storable } from '@capstan/text';
import { z } from 'zod';
import type { PolicyDatabase, Transaction } from '../../database.js';
import type { Prisma, AgentSession as Row } from '../../generated/client.js';
import type { SessionLease } from './lease.js';

export interface SessionRef {
  id: string;
  workspace: string;
  principal: string;
  name: string | undefined;
}

/** What a replica has yet to store of one session. */
export interface SessionChange extends Record<SessionCount, number> {
  ref: SessionRef;
  markingCalls: MarkingCall[];
}

// The journal has every call. A session keeps the first that gave each label, and the latest.
const MAX_MARKING_CALLS = 20;

const factsOf = ({ labels, observedLabels, calls, subagents, messages }: Row): SessionFacts => ({
  labels,
  observedLabels: observedLabels.filter((label) => !labels.includes(label)),
  calls: Number(calls),
  subagents: Number(subagents),
  messages: Number(messages),
});

const noSession = (id: string): CapstanError => new CapstanError('not_found', `There is no session ${id}.`);

/** The sessions' rows in PostgreSQL. */
export class SessionStore {
  constructor(
    private readonly database: PolicyDatabase,
    private readonly lease: SessionLease,
    private readonly settings: Settings['policy'],
  ) {}

  /** How long a session lasts without a call. */
  lifeMsOf(name: string | null | undefined): number {
    return 1000 * (name ? this.settings.sessionRetentionDays * 86_400 : this.settings.sessionIdleSeconds);
  }

  /** Stores changes, starting afresh each session that has ended. Returns what each session then holds, by id. */
  write(changes: SessionChange[]): Promise<Map<string, SessionFacts>> {
    const given = changes.map(({ ref, calls, subagents, messages }) => ({ ...ref, calls, subagents, messages }));
    return this.database.transaction(async (transaction, emit) => {
      await transaction.$executeRaw`
        DELETE FROM agent_sessions WHERE id = ANY(${given.map(({ id }) => id)}::uuid[]) AND name IS NULL
          AND "lastSeenAt" < now() - make_interval(secs => ${this.settings.sessionIdleSeconds})`;
      // In the order of their ids, so that two replicas cannot deadlock.
      const rows = await transaction.$queryRaw<Row[]>`
        INSERT INTO agent_sessions AS s (id, workspace, principal, name, calls, subagents, messages, labels, "observedLabels")
        SELECT *, '{}'::text[], '{}'::text[] FROM jsonb_to_recordset(${JSON.stringify(given)}::jsonb)
          AS given (id uuid, workspace text, principal text, name text, calls bigint, subagents bigint, messages bigint)
        ORDER BY id
        ON CONFLICT (id) DO UPDATE SET "lastSeenAt" = now(), calls = greatest(s.calls + excluded.calls, 0),
          subagents = greatest(s.subagents + excluded.subagents, 0), messages = greatest(s.messages + excluded.messages, 0)
        RETURNING *`;
      const stored = new Map(rows.map((row) => [row.id, factsOf(row)]));
      const marked = changes.filter(({ markingCalls }) => markingCalls.length > 0);
      const relabelled = new Map<string, SessionFacts>();
      for (const { ref, markingCalls } of marked) {
        const facts = stored.get(ref.id) as SessionFacts;
        for (const { observed, time, ...call } of markingCalls) {
          const labels = observed ? facts.observedLabels : facts.labels;
          if (facts.labels.includes(call.label) || labels.includes(call.label)) continue;
          labels.push(call.label);
          relabelled.set(ref.id, facts);
          const data = { ...call, sessionId: ref.id, principalId: ref.principal };
          if (!observed) emit(events.labelAdded, { workspace: ref.workspace, subject: ref.id, data });
        }
      }
      if (relabelled.size > 0) await this.setLabels(transaction, relabelled);
      if (marked.length > 0) await this.addMarkingCalls(transaction, marked);
      return stored;
    });
  }

  async clear(caller: Identity, id: string, { label, reason }: LabelClearing): Promise<void> {
    const { workspace } = caller;
    await this.database.transaction(async (transaction, emit) => {
      const [row] = await transaction.$queryRaw<Row[]>`
        SELECT * FROM agent_sessions WHERE id = ${id}::uuid AND workspace = ${workspace} FOR UPDATE`;
      if (!row) throw noSession(id);
      if ([caller.subject, caller.delegation?.chain[0]].some((each) => each && storable(each) === row.principal))
        throw new CapstanError('forbidden', 'Another reviewer must clear a label of your own session.');
      if (![...row.labels, ...row.observedLabels].includes(label))
        throw new CapstanError('not_found', `The session has no label "${label}".`);
      const [labels = [], observedLabels = []] = [row.labels, row.observedLabels].map((all) =>
        all.filter((each) => each !== label),
      );
      await this.setLabels(transaction, new Map([[id, { labels, observedLabels }]]));
      await transaction.markingCall.deleteMany({ where: { sessionId: id, label } });
      const data = { sessionId: id, principalId: row.principal, label, reason };
      emit(events.labelCleared, { workspace, actor: actorOf(caller), subject: id, data });
    });
  }

  async get(workspace: string, id: string): Promise<AgentSessionDetail> {
    const row = await this.database.prisma.agentSession.findFirst({ where: { workspace, id } });
    if (!row) throw noSession(id);
    return { ...this.toSession(row), markingCalls: await this.markingCallsOf(id) };
  }

  async markingCallsOf(sessionId: string): Promise<MarkingCall[]> {
    const rows = await this.database.prisma.markingCall.findMany({ where: { sessionId }, orderBy: { id: 'asc' } });
    return rows.map(({ body }) => MarkingCall.parse(JSON.parse(body)));
  }

  async list(workspace: string, query: AgentSessionQuery): Promise<Page<AgentSession>> {
    const { principal, name, label, limit, cursor } = query;
    const labelled: Prisma.AgentSessionWhereInput =
      label === undefined ? {} : { OR: [{ labels: { has: label } }, { observedLabels: { has: label } }] };
    const rows = await this.database.prisma.agentSession.findMany({
      where: { workspace, principal, name, ...labelled, sequence: { lt: decodeCursor(cursor, z.int()) } },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(
      rows,
      limit,
      ({ sequence }) => Number(sequence),
      (row) => this.toSession(row),
    );
  }

  async deleteForgotten(): Promise<void> {
    const { sessionRetentionDays, sessionIdleSeconds } = this.settings;
    const seconds = Math.max(sessionRetentionDays * 86_400, sessionIdleSeconds);
    await this.database.prisma.$executeRaw`
      DELETE FROM agent_sessions WHERE "lastSeenAt" < now() - make_interval(secs => ${seconds})`;
  }

  private toSession(row: Row): AgentSession {
    const { id, name, principal, startedAt, lastSeenAt } = row;
    return {
      id,
      name: name ?? undefined,
      principal,
      startedAt: startedAt.toISOString(),
      lastSeenAt: lastSeenAt.toISOString(),
      ended: Date.now() - lastSeenAt.getTime() > this.lifeMsOf(name),
      ...factsOf(row),
    };
  }

  private async setLabels(
    transaction: Transaction,
    sessions: Map<string, Pick<SessionFacts, 'labels' | 'observedLabels'>>,
  ): Promise<void> {
    const given = Array.from(sessions, ([id, { labels, observedLabels }]) => ({ id, labels, observedLabels }));
    await transaction.$executeRaw`
      UPDATE agent_sessions s SET labels = given.labels, "observedLabels" = given."observedLabels"
      FROM jsonb_to_recordset(${JSON.stringify(given)}::jsonb) AS given (id uuid, labels text[], "observedLabels" text[])
      WHERE s.id = given.id`;
    await this.lease.notify(transaction, [...sessions.keys()]);
  }

  private async addMarkingCalls(transaction: Transaction, changes: SessionChange[]): Promise<void> {
    await transaction.markingCall.createMany({
      data: changes.flatMap(({ ref, markingCalls }) =>
        markingCalls.map((call) => ({ sessionId: ref.id, label: call.label, body: JSON.stringify(call) })),
      ),
    });
    await transaction.$executeRaw`
      DELETE FROM marking_calls WHERE id IN (
        SELECT id FROM (
          SELECT id, row_number() OVER latest AS age, min(id) OVER (PARTITION BY "sessionId", label) AS first
          FROM marking_calls WHERE "sessionId" = ANY(${changes.map(({ ref }) => ref.id)}::uuid[])
          WINDOW latest AS (PARTITION BY "sessionId", label ORDER BY id DESC)
        ) AS ranked WHERE age >= ${MAX_MARKING_CALLS} AND id <> first)`;
  }
}
