import { createHash } from 'node:crypto';
import type { PolicySet } from '@capstan/api';
import { parsePolicies, PolicyEngine, type Policy } from '@capstan/cedar-engine';
import { BUILT_IN_SETS } from './built-in.js';

export type StoredSet = Omit<PolicySet, 'policyIds'>;

/** Everything in force in one workspace. */
export interface WorkspacePolicies {
  sets: PolicySet[];
  engine: PolicyEngine;
  /** `<pushes so far>-<digest of the texts>`. */
  version: string;
  /** Only the policies that mention `admit`, so that a rule written about tools cannot empty the catalog. */
  admissionEngine: PolicyEngine;
  admissionRules: string;
}

const shortDigest = (texts: string[]): string =>
  createHash('sha256').update(JSON.stringify(texts)).digest('hex').slice(0, 12);

function parseStored({ name, text }: StoredSet): Policy[] {
  const { policies, problems } = parsePolicies(text, name);
  if (!problems.some(({ severity }) => severity === 'error')) return policies;
  // It was valid when pushed. Leaving it out would drop its forbids, so it forbids everything until it is replaced.
  const message = `The stored policy set "${name}" cannot be read. Push it again.`;
  return [
    {
      id: `${name}.unreadable`,
      effect: 'forbid',
      actions: ['admit'],
      attributes: [],
      message,
      text: 'forbid (principal, action, resource);',
    },
  ];
}

export function assemble(workspace: string, stored: readonly StoredSet[]): WorkspacePolicies {
  const builtIn = [...BUILT_IN_SETS].filter(([name]) => !stored.some((set) => set.name === name));
  const parsed = [...builtIn.map(([name, text]) => ({ name, text, version: 0 })), ...stored]
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map((set) => ({ set, policies: parseStored(set) }));

  const policies = parsed.flatMap((entry) => entry.policies);
  const aboutAdmission = policies.filter(({ actions }) => actions.includes('admit'));
  const pushes = stored.reduce((sum, { version }) => sum + version, 0);
  return {
    sets: parsed.map((entry) => ({ ...entry.set, policyIds: entry.policies.map(({ id }) => id) })),
    engine: new PolicyEngine(workspace, policies),
    version: `${pushes}-${shortDigest(parsed.flatMap(({ set }) => [set.name, set.text]))}`,
    admissionEngine: new PolicyEngine(`${workspace} admission`, aboutAdmission),
    admissionRules: shortDigest(aboutAdmission.map(({ text }) => text)),
  };
}
