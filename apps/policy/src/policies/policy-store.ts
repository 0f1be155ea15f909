import { DEFAULT_WORKSPACE, Guards, Modes } from '@capstan/api';
import { NO_MODES, PolicyEvaluator, shortDigest, type PolicySource } from '@capstan/policy-evaluator';
import { Refresher } from '@capstan/runtime';
import type { PolicyDatabase } from '../database.js';
import type { PolicySetVersion } from '../generated/client.js';
import { BUILT_IN_SETS } from './built-in.js';
import { definitionOf, toStoredSet, type StoredSet } from './stored-set.js';

/** What one workspace has stored. */
interface Stored {
  changes: number;
  sets: StoredSet[];
  modes: Modes;
  guards: Guards;
}

/** Everything in force in one workspace. */
export interface InForce extends PolicySource {
  /** The workspace's own sets, and the organisation's. */
  sets: StoredSet[];
  modes: Modes;
  guards: Guards;
  ownSets: StoredSet[];
  evaluator: PolicyEvaluator;
  /** `<changes so far>-<digest of the sets, modes and data-flow lists>`. */
  version: string;
}

const NOTHING: Stored = { changes: 0, sets: [], modes: NO_MODES, guards: Guards.parse({}) };

function assemble(own: Stored, organisation: Stored): InForce {
  const ownSets = [...BUILT_IN_SETS.filter(({ name }) => !own.sets.some((set) => set.name === name)), ...own.sets].sort(
    (a, b) => (a.name < b.name ? -1 : 1),
  );
  const inherited = own === organisation ? [] : organisation.sets.filter(({ scope }) => scope === 'organisation');
  const { dataFlow } = own.guards;
  const source = {
    sets: [...inherited, ...ownSets],
    modes: own.modes,
    organisationModes: organisation.modes,
    dataFlow,
  };
  const digest = shortDigest([
    source.sets.map((set) => [set.name, definitionOf(set)]),
    own.modes,
    inherited.length > 0 && organisation.modes.rules,
    ...(dataFlow ? [dataFlow] : []),
  ]);
  const changes = source.sets.reduce((sum, { version }) => sum + version, 0);
  return {
    ...source,
    ownSets,
    guards: own.guards,
    evaluator: new PolicyEvaluator(source),
    version: `${changes}-${digest}`,
  };
}

/** An in-memory copy of every workspace's policy sets, modes and guards, for decisions to read. */
export class PolicyStore {
  private readonly stored = new Map<string, Stored>();
  private readonly assembled = new Map<string, InForce>();
  readonly refresher = new Refresher(() => this.load());

  constructor(private readonly database: PolicyDatabase) {}

  inForce(workspace: string): InForce {
    let inForce = this.assembled.get(workspace);
    if (!inForce)
      this.assembled.set(
        workspace,
        (inForce = assemble(this.stored.get(workspace) ?? NOTHING, this.stored.get(DEFAULT_WORKSPACE) ?? NOTHING)),
      );
    return inForce;
  }

  private async load(): Promise<void> {
    const counts = await this.database.prisma.$queryRaw<{ workspace: string; changes: number }[]>`
      SELECT workspace, sum(changes)::int AS changes FROM (
        SELECT workspace, 1 AS changes FROM policy_set_versions UNION ALL SELECT workspace, version FROM workspace_settings
      ) AS every GROUP BY workspace`;
    for (const { workspace, changes } of counts) {
      if (this.stored.get(workspace)?.changes === changes) continue;
      this.stored.set(workspace, await this.read(workspace, changes));
      // The default workspace holds the organisation's sets.
      if (workspace === DEFAULT_WORKSPACE) this.assembled.clear();
      else this.assembled.delete(workspace);
      this.inForce(workspace);
    }
  }

  private async read(workspace: string, changes: number): Promise<Stored> {
    const { prisma } = this.database;
    const rows = await prisma.$queryRaw<PolicySetVersion[]>`
      SELECT DISTINCT ON (name) * FROM policy_set_versions WHERE workspace = ${workspace} ORDER BY name, version DESC`;
    const settings = new Map(
      (await prisma.workspaceSetting.findMany({ where: { workspace } })).map(({ name, value }) => [name, value]),
    );
    const known = this.stored.get(workspace)?.sets ?? [];
    // A set that did not change keeps its object, and with it what was parsed from it.
    const sets = rows.map(
      (row) => known.find(({ name, version }) => name === row.name && version === row.version) ?? toStoredSet(row),
    );
    return {
      changes,
      sets,
      modes: Modes.parse(settings.get('modes') ?? NO_MODES),
      guards: Guards.parse(settings.get('guards') ?? {}),
    };
  }
}
