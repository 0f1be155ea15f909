import { ClaimRule, DEFAULT_REGISTRY, DEFAULT_WORKSPACE, Name, type Identity, type Registry } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { hiddenSources, maySee } from '@capstan/runtime';
import type { Transaction } from '../database.js';

/** A registry as one caller sees it. */
export interface RegistryView {
  workspace: string;
  name: string;
  /** In order of priority. */
  sources: string[];
  /** Tells apart the callers of one registry who are shown different sources. */
  audience: string;
  changedAt: Date;
}

/** A request without a key has no workspace, so a public registry of another one is named `<workspace>~<name>`. */
export function pathOf(workspace: string, name: string): string {
  if (workspace !== DEFAULT_WORKSPACE) return `/registry/${workspace}~${name}`;
  return name === DEFAULT_REGISTRY ? '' : `/registry/${name}`;
}

function addressOf(segment: string | undefined, caller: Identity | undefined): { workspace: string; name: string } {
  const [name = DEFAULT_REGISTRY, workspace = caller?.workspace ?? DEFAULT_WORKSPACE] =
    segment?.split('~').reverse() ?? [];
  return { workspace, name };
}

/** The default registry exists even where nobody has set it. */
export async function registriesOf(prisma: Transaction, workspace: string): Promise<Registry[]> {
  const rows = await prisma.registry.findMany({ where: { workspace }, orderBy: { name: 'asc' } });
  const stored = rows.map(({ name, sources, claims, isPublic, updatedAt }) => {
    return {
      name,
      sources,
      claims: ClaimRule.parse(claims),
      public: isPublic,
      path: pathOf(workspace, name),
      updatedAt: updatedAt.toISOString(),
    };
  });
  const implied = {
    name: DEFAULT_REGISTRY,
    sources: [],
    claims: {},
    public: false,
    path: pathOf(workspace, DEFAULT_REGISTRY),
  };
  return stored.some(({ name }) => name === DEFAULT_REGISTRY) ? stored : [implied, ...stored];
}

export async function sourcesHiddenFrom(prisma: Transaction, workspace: string, caller: Identity): Promise<string[]> {
  return hiddenSources(caller, await registriesOf(prisma, workspace));
}

export async function isPublic(prisma: Transaction, segment: string | undefined): Promise<boolean> {
  const address = addressOf(segment, undefined);
  return (
    Object.values(address).every((part) => Name.safeParse(part).success) &&
    (await prisma.registry.count({ where: { ...address, isPublic: true } })) > 0
  );
}

export async function openRegistry(
  prisma: Transaction,
  segment: string | undefined,
  given: Identity | undefined,
): Promise<RegistryView> {
  const { workspace, name } = addressOf(segment, given);
  // In another workspace's registry, a key counts for nothing.
  const caller = given?.workspace === workspace ? given : undefined;
  const registries = await registriesOf(prisma, workspace);
  const registry = registries.find((each) => each.name === name);
  if (!registry || (!caller && !registry.public))
    throw new CapstanError('not_found', `There is no registry "${name}".`);
  if (!maySee(caller, registry))
    throw new CapstanError('forbidden', `Your claims do not give access to the registry "${name}".`);

  const changedAt = new Date(Math.max(...registries.map(({ updatedAt }) => Date.parse(updatedAt ?? '') || 0)));
  if (registry.sources.length > 0) return { workspace, name, sources: registry.sources, audience: '', changedAt };
  // Oldest first, so that a new source can never take a name over.
  const all = await prisma.sourceFence.findMany({
    where: { workspace },
    orderBy: [{ createdAt: 'asc' }, { source: 'asc' }],
  });
  const hidden = hiddenSources(caller, registries);
  return {
    workspace,
    name,
    sources: all.map(({ source }) => source).filter((source) => !hidden.includes(source)),
    audience: hidden.join(),
    changedAt,
  };
}
