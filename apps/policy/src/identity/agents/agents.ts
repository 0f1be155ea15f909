import type { Agent, AgentSettings, Identity, Page, PageQuery } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, cutPage, decodeCursor, hasRole, lockUntilCommit, Refresher } from '@capstan/runtime';
import { z } from 'zod';
import type { PolicyDatabase, Transaction } from '../../database.js';
import type { Agent as Row } from '../../generated/client.js';
import { NEUTRAL, scoreAt, tierOf } from './trust-score.js';

export function toAgent(row: Row): Agent {
  const { name, owner, stage, publicKey, groups, createdAt } = row;
  const trust = Math.round(scoreAt(row, Date.now()));
  return { name, owner, stage, publicKey, groups, trust, tier: tierOf(trust), createdAt: createdAt.toISOString() };
}

/** Takes a lock and returns the next revision, so that changes commit in revision order and a replica misses none. */
export async function nextRevision(transaction: Transaction): Promise<bigint> {
  await lockUntilCommit(transaction, 'policy agents');
  return ((await transaction.agent.aggregate({ _max: { revision: true } }))._max.revision ?? 0n) + 1n;
}

const seesAll = (caller: Identity): boolean => hasRole(caller, ['reviewer', 'auditor']);

/** The registered agents. Decisions read an in-memory copy. */
export class Agents {
  private readonly byWorkspace = new Map<string, Map<string, Row>>();
  private readonly everRegistered = new Set<string>();
  private revision = 0n;
  readonly refresher = new Refresher(() => this.load());

  constructor(private readonly database: PolicyDatabase) {}

  find(workspace: string, name: string): Row | undefined {
    return this.byWorkspace.get(workspace)?.get(name);
  }

  wasRemoved(workspace: string, name: string): boolean {
    return this.everRegistered.has(`${workspace} ${name}`) && !this.find(workspace, name);
  }

  async show(caller: Identity, name: string): Promise<Agent> {
    await this.refresher.refresh();
    const row = this.find(caller.workspace, name);
    if (row && (seesAll(caller) || [row.owner, row.name].includes(caller.subject))) return toAgent(row);
    throw new CapstanError('not_found', `There is no agent "${name}"${seesAll(caller) ? '' : ' that you own'}.`);
  }

  async list(caller: Identity, { limit, cursor }: PageQuery): Promise<Page<Agent>> {
    const rows = await this.database.prisma.agent.findMany({
      where: {
        workspace: caller.workspace,
        isRemoved: false,
        owner: seesAll(caller) ? undefined : caller.subject,
        name: { gt: decodeCursor(cursor, z.string()) },
      },
      orderBy: { name: 'asc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ name }) => name, toAgent);
  }

  /**
   * Registers or updates an agent. Its trust score survives a new key and removal, so that a low score cannot be reset.
   */
  async set(caller: Identity, name: string, settings: AgentSettings): Promise<Agent> {
    const { workspace } = caller;
    if (settings.owner === name) throw new CapstanError('invalid_request', 'An agent cannot be its own owner.');
    await this.database.transaction(async (transaction, emit) => {
      const update = { ...settings, isRemoved: false, revision: await nextRevision(transaction) };
      await transaction.agent.upsert({
        where: { workspace_name: { workspace, name } },
        create: { workspace, name, score: NEUTRAL, ...update },
        update,
      });
      emit(events.agentChanged, { workspace, actor: actorOf(caller), subject: name, data: { name, ...settings } });
    });
    return this.show(caller, name);
  }

  async remove(caller: Identity, name: string): Promise<Agent> {
    const [{ workspace }, agent] = [caller, await this.show(caller, name)];
    await this.database.transaction(async (transaction, emit) => {
      const data = { isRemoved: true, revision: await nextRevision(transaction) };
      await transaction.agent.updateMany({ where: { workspace, name }, data });
      emit(events.agentRemoved, { workspace, actor: actorOf(caller), subject: name, data: { name } });
    });
    await this.refresher.refresh();
    return agent;
  }

  private async load(): Promise<void> {
    const where = { revision: { gt: this.revision } };
    for (const row of await this.database.prisma.agent.findMany({ where, orderBy: { revision: 'asc' } })) {
      const agents = this.byWorkspace.get(row.workspace) ?? new Map<string, Row>();
      if (row.isRemoved) agents.delete(row.name);
      else this.byWorkspace.set(row.workspace, agents.set(row.name, row));
      this.everRegistered.add(`${row.workspace} ${row.name}`);
      this.revision = row.revision;
    }
  }
}
