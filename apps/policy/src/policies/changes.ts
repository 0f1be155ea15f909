import {
  Modes,
  type Guards,
  type Identity,
  type ModeChange,
  type PolicyProblem,
  type PolicySetInput,
  type PushedPolicySet,
} from '@capstan/api';
import { contentDigest } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { checkSet, contentsOf, NO_MODES, PACKS } from '@capstan/policy-evaluator';
import { actorOf, isOperator } from '@capstan/runtime';
import { storable } from '@capstan/text';
import { lockWorkspace, type PolicyDatabase, type Transaction } from '../database.js';
import { findSet } from './history.js';
import type { PolicyStore } from './policy-store.js';
import { definitionOf, withPolicyIds } from './stored-set.js';

/** Validates a policy set and the caller's right to its scope. Throws on an error, and returns the warnings. */
export function checkDraft(
  caller: Identity,
  name: string,
  set: PolicySetInput,
  { isTrial = false } = {},
): PolicyProblem[] {
  if (set.scope === 'organisation' && !isTrial && !isOperator(caller))
    throw new CapstanError('forbidden', "Only an admin of the default workspace can set the organisation's policies.");
  if ((set.scope === 'agent') !== (set.agent !== undefined))
    throw new CapstanError('invalid_request', 'The scope "agent" and the member "agent" go together.');
  const { problems } = checkSet({ ...set, name });
  const error = problems.find(({ severity }) => severity === 'error');
  if (!error) return problems;
  const place =
    error.in === 'entities'
      ? 'The entities'
      : `${error.in ? 'The schema, line' : 'Line'} ${error.line}, column ${error.column}`;
  throw new CapstanError('invalid_policy', `${place}: ${error.message}`, { details: { problems } });
}

async function putSetting(transaction: Transaction, workspace: string, name: string, value: object): Promise<void> {
  await transaction.workspaceSetting.upsert({
    where: { workspace_name: { workspace, name } },
    create: { workspace, name, value, version: 1 },
    update: { value, version: { increment: 1 } },
  });
}

function patched(modes: Modes['rules'], change: ModeChange['rules']): Modes['rules'] {
  return Object.fromEntries(
    Object.entries({ ...modes, ...change }).flatMap(([name, mode]) => (mode === null ? [] : [[name, mode]])),
  );
}

/** Changes policy sets, modes and guards. Each method returns once the change is in force on this replica. */
export class PolicyChanges {
  constructor(
    private readonly database: PolicyDatabase,
    private readonly store: PolicyStore,
  ) {}

  /** Stores a new version of a set, unless it is unchanged. An invalid set throws and replaces nothing. */
  async push(caller: Identity, name: string, given: PolicySetInput, restores?: number): Promise<PushedPolicySet> {
    const { workspace } = caller;
    const set = { ...given, text: storable(given.text) };
    const warnings = checkDraft(caller, name, set);
    const definition = definitionOf(set);
    const changed = await this.database.transaction(async (transaction, emit) => {
      await lockWorkspace(transaction, workspace);
      const previous = await transaction.policySetVersion.findFirst({
        where: { workspace, name },
        orderBy: { version: 'desc' },
      });
      if (previous?.definition === definition) return false;
      const version = (previous?.version ?? 0) + 1;
      await transaction.policySetVersion.create({
        data: { workspace, name, version, definition, pushedBy: caller.subject },
        select: { version: true },
      });
      const data = {
        name,
        setVersion: version,
        digest: contentDigest(definition),
        scope: set.scope,
        agent: set.agent,
        restores,
      };
      emit(events.policySetPushed, { workspace, actor: actorOf(caller), subject: name, data });
      return true;
    });
    await this.store.refresher.refresh();
    const current = withPolicyIds(await findSet(this.database, this.store, workspace, name));
    return { ...current, changed, policyVersion: this.store.inForce(workspace).version, warnings };
  }

  /** Pushes an earlier version again, by default the one before the current. History is never rewritten. */
  async rollBack(caller: Identity, name: string, given: number | undefined): Promise<PushedPolicySet> {
    const find = (version?: number): ReturnType<typeof findSet> =>
      findSet(this.database, this.store, caller.workspace, name, version);
    await this.store.refresher.refresh();
    const version = given ?? (await find()).version - 1;
    return this.push(caller, name, await find(version), version);
  }

  async setModes(caller: Identity, change: ModeChange): Promise<Modes> {
    const { workspace } = caller;
    await this.store.refresher.refresh();
    const rules = [
      ...PACKS.flatMap((pack) => pack.rules),
      ...this.store.inForce(workspace).ownSets.flatMap((set) => contentsOf(set).policies),
    ];
    for (const [what, names, known] of [
      ['pack', change.packs, PACKS],
      ['rule', change.rules, rules],
    ] as const) {
      const stray = Object.entries(names ?? {}).find(
        ([name, mode]) => mode !== null && !known.some(({ id }) => id === name),
      );
      if (stray)
        throw new CapstanError('not_found', `This workspace has no ${what} "${stray[0]}" of its own to switch.`);
    }
    const modes = await this.database.transaction(async (transaction, emit) => {
      await lockWorkspace(transaction, workspace);
      const before = Modes.parse(
        (await transaction.workspaceSetting.findFirst({ where: { workspace, name: 'modes' } }))?.value ?? NO_MODES,
      );
      const after = {
        workspace: change.workspace ?? before.workspace,
        packs: patched(before.packs, change.packs),
        rules: patched(before.rules, change.rules),
      };
      await putSetting(transaction, workspace, 'modes', after);
      emit(events.modesChanged, { workspace, actor: actorOf(caller), data: { change, modes: after } });
      return after;
    });
    await this.store.refresher.refresh();
    return modes;
  }

  async setGuards(caller: Identity, guards: Guards): Promise<Guards> {
    const { workspace } = caller;
    await this.database.transaction(async (transaction, emit) => {
      await putSetting(transaction, workspace, 'guards', guards);
      emit(events.guardsChanged, { workspace, actor: actorOf(caller), data: guards });
    });
    await this.store.refresher.refresh();
    return guards;
  }
}
