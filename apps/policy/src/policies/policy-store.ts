import type { Identity, PolicySet, PushedPolicySet } from '@capstan/api';
import { contentDigest } from '@capstan/capability';
import { parsePolicies } from '@capstan/cedar-engine';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, type Database } from '@capstan/runtime';
import { storable } from '@capstan/text';
import type { PolicySetVersion, PrismaClient } from '../generated/client.js';
import { Refresher } from '../replica.js';
import { assemble, type WorkspacePolicies } from './workspace-policies.js';

/** Policy sets. Decisions read only memory. */
export class PolicyStore {
  private readonly workspaces = new Map<string, { pushes: number; policies: WorkspacePolicies }>();
  // No workspace's name can be empty.
  private readonly defaults = assemble('', []);
  readonly replica = new Refresher(() => this.load());

  constructor(private readonly database: Database<PrismaClient>) {}

  inForce(workspace: string): WorkspacePolicies {
    return this.workspaces.get(workspace)?.policies ?? this.defaults;
  }

  find(workspace: string, name: string): PolicySet {
    const set = this.inForce(workspace).sets.find((candidate) => candidate.name === name);
    if (!set) throw new CapstanError('not_found', `There is no policy set "${name}".`);
    return set;
  }

  /** Replaces a set and returns once this replica decides by it. Text with an error replaces nothing. */
  async push(caller: Identity, name: string, given: string): Promise<PushedPolicySet> {
    const { workspace } = caller;
    const text = storable(given);
    const { problems } = parsePolicies(text, name);
    const error = problems.find(({ severity }) => severity === 'error');
    if (error)
      throw new CapstanError('invalid_policy', `Line ${error.line}, column ${error.column}: ${error.message}`, {
        details: { problems },
      });

    const changed = await this.database.transaction(async (transaction, emit) => {
      await transaction.$executeRaw`SELECT pg_advisory_xact_lock(hashtextextended(${`policy push ${workspace}`}, 0))`;
      const previous = await transaction.policySetVersion.findFirst({
        where: { workspace, name },
        orderBy: { version: 'desc' },
      });
      if (previous?.text === text) return false;
      const version = (previous?.version ?? 0) + 1;
      await transaction.policySetVersion.create({ data: { workspace, name, version, text, pushedBy: caller.subject } });
      emit(events.policySetPushed, {
        workspace,
        actor: actorOf(caller),
        subject: name,
        data: { name, version, digest: contentDigest(text) },
      });
      return true;
    });
    await this.replica.refresh();
    return {
      ...this.find(workspace, name),
      changed,
      policyVersion: this.inForce(workspace).version,
      warnings: problems,
    };
  }

  private async load(): Promise<void> {
    const { prisma } = this.database;
    for (const { workspace, _count: pushes } of await prisma.policySetVersion.groupBy({
      by: 'workspace',
      _count: true,
    })) {
      if (this.workspaces.get(workspace)?.pushes === pushes) continue;
      const rows = await prisma.$queryRaw<PolicySetVersion[]>`
        SELECT DISTINCT ON (name) * FROM policy_set_versions WHERE workspace = ${workspace} ORDER BY name, version DESC`;
      const stored = rows.map(({ name, version, text, pushedBy, pushedAt }) => ({
        name,
        version,
        text,
        pushedBy,
        pushedAt: pushedAt.toISOString(),
      }));
      this.workspaces.set(workspace, { pushes, policies: assemble(workspace, stored) });
    }
  }
}
