// What skills require of each other, read from their front matter.
import type { Identity, Provenance, RequiredCapability } from '@capstan/api';
import { byPrecedence, isInRange, requirementsOf, toName, type Requirement } from '@capstan/capability';
import type { Transaction } from '../database.js';
import type { Capability, Version } from '../generated/client.js';
import { visibilityFor } from '../registries/view.js';

type Candidate = Pick<Version, 'id' | 'version' | 'admission' | 'status' | 'provenance' | 'publishedAt'> & {
  capability: Capability;
  aliases: { name: string }[];
};

const CANDIDATE = {
  id: true,
  version: true,
  admission: true,
  status: true,
  provenance: true,
  publishedAt: true,
  capability: true,
  aliases: { select: { name: true } },
} as const;

const locationOf = ({ provenance }: Candidate): string =>
  (provenance as Provenance).location.replace(/^[\w+]+:\/\//, '');

/** A bare name means only the skill's own namespace, so that a stranger's namesake can never stand in for it. */
function names(requirement: Requirement, ownNamespace: string, candidate: Candidate): boolean {
  const { repository, kind, namespace = ownNamespace, name } = requirement;
  const { capability } = candidate;
  if (repository !== undefined && locationOf(candidate).replace(/(?::[\w.-]+)?(?:@.*)?$/, '') === repository)
    return true;
  return (
    capability.name === toName(name) &&
    capability.namespace === namespace &&
    (kind ?? capability.kind) === capability.kind
  );
}

function fits({ version: wanted }: Requirement, candidate: Candidate): boolean {
  const { version, aliases, provenance } = candidate;
  if (wanted === undefined || wanted === 'latest') return true;
  const spellings = [version, (provenance as Provenance).commit, ...aliases.map(({ name }) => name)];
  return spellings.includes(wanted) || locationOf(candidate).endsWith(`:${wanted}`) || isInRange(version, wanted);
}

function candidatesFor(
  prisma: Transaction,
  workspace: string,
  { name, repository }: Requirement,
): Promise<Candidate[]> {
  const fromRegistry =
    repository === undefined ? [] : [{ provenance: { path: ['location'], string_contains: repository } }];
  return prisma.version.findMany({
    where: { workspace, OR: [{ capability: { name: toName(name) } }, ...fromRegistry] },
    select: CANDIDATE,
  });
}

/** The version that meets each of a skill's requirements, for this caller. Undefined if it has none. */
export async function requiredBy(
  prisma: Transaction,
  caller: Identity,
  capability: Capability,
  { metadata }: Version,
): Promise<RequiredCapability[] | undefined> {
  const requirements = capability.kind === 'skill' ? requirementsOf(metadata) : [];
  if (requirements.length === 0) return undefined;
  const visibility = await visibilityFor(prisma, caller);
  const required: RequiredCapability[] = [];
  for (const requirement of requirements) {
    const { wanted, mayBeProgram } = requirement;
    const named = (await candidatesFor(prisma, caller.workspace, requirement)).filter(
      (each) => names(requirement, capability.namespace, each) && each.capability.id !== capability.id,
    );
    // Where a skill and another kind share the name, the skill is meant.
    const skills = named.filter((each) => each.capability.kind === 'skill');
    const meant = (skills.length > 0 ? skills : named).filter(
      (each) => fits(requirement, each) && visibility.allows(each.capability),
    );
    const [best] = meant
      .filter(({ admission, status }) => admission === 'admitted' && status !== 'deleted')
      .sort(byPrecedence);
    const recalled = meant.find(({ admission }) => admission === 'recalled');
    if (best) required.push({ wanted, standing: 'admitted', ref: best.capability.ref, version: best.version });
    else if (recalled) required.push({ wanted, standing: 'recalled', ref: recalled.capability.ref });
    else required.push({ wanted, standing: mayBeProgram && named.length === 0 ? 'unknown' : 'unavailable' });
  }
  return required;
}

/** The skills, as `ref@version`, that one of these versions could be installed for, however indirectly. */
export async function dependantsOf(prisma: Transaction, workspace: string, versionIds: string[]): Promise<string[]> {
  const requiring = await prisma.$queryRaw<{ id: string; name: string; namespace: string; metadata: unknown }[]>`
    SELECT v.id, c.ref || '@' || v.version AS name, c.namespace, v.metadata
    FROM versions v JOIN capabilities c ON c.id = v."capabilityId"
    WHERE v.workspace = ${workspace} AND c.kind = 'skill' AND v.status <> 'deleted'
      AND (v.metadata -> 'requires' IS NOT NULL OR v.metadata -> 'metadata' -> 'requires' IS NOT NULL
        OR v.metadata -> 'metadata' -> 'toolhive.requires' IS NOT NULL)`;
  let others = requiring.filter(({ id }) => !versionIds.includes(id));
  const dependants: string[] = [];
  for (let ids = versionIds; ids.length > 0 && others.length > 0;) {
    const needed = await prisma.version.findMany({ where: { id: { in: ids } }, select: CANDIDATE });
    const found = others.filter(({ namespace, metadata }) =>
      requirementsOf(metadata).some((requirement) =>
        needed.some((each) => names(requirement, namespace, each) && fits(requirement, each)),
      ),
    );
    dependants.push(...found.map(({ name }) => name));
    others = others.filter((each) => !found.includes(each));
    ids = found.map(({ id }) => id);
  }
  return dependants.sort();
}
