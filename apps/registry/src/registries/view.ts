import {
  ClaimRule,
  DEFAULT_REGISTRY,
  DEFAULT_WORKSPACE,
  Name,
  whyUndecided,
  type Identity,
  type Registry,
} from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { hasRole, STAFF, visibilityOf, type Visibility } from '@capstan/runtime';
import type { Transaction } from '../database.js';
import { Prisma } from '../generated/client.js';

/** A registry as one caller sees it. */
export interface RegistryView {
  workspace: string;
  name: string;
  /** In order of priority. */
  sources: string[];
  visibility: Visibility;
  /** A key shared by the callers of this registry who are shown the same sources. */
  audience: string;
  changedAt: Date;
}

/**
 * A registry's URL path. An anonymous request has no workspace, so outside the default workspace the name is
 * `<workspace>~<name>`.
 */
export function pathOf(workspace: string, name: string): string {
  if (workspace !== DEFAULT_WORKSPACE) return `/registry/${workspace}~${name}`;
  return name === DEFAULT_REGISTRY ? '' : `/registry/${name}`;
}

function addressOf(segment: string | undefined, caller: Identity | undefined): { workspace: string; name: string } {
  const [name = DEFAULT_REGISTRY, workspace = caller?.workspace ?? DEFAULT_WORKSPACE] =
    segment?.split('~').reverse() ?? [];
  return { workspace, name };
}

/** A workspace's registries, including the default one even if it was never configured. */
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

export async function visibilityFor(prisma: Transaction, caller: Identity): Promise<Visibility> {
  return visibilityOf(caller, hasRole(caller, STAFF) ? [] : await registriesOf(prisma, caller.workspace));
}

/** `Visibility.allows` as a condition on the table `capabilities`, for queries that page. */
export function allowedBy({ hiddenSources }: Visibility, alias = 'c'): Prisma.Sql {
  const table = Prisma.raw(alias);
  return hiddenSources.length === 0
    ? Prisma.sql`true`
    : Prisma.sql`NOT ((${table}.source || ${table}."derivedFrom") && ${hiddenSources}::text[])`;
}

export async function isPublic(prisma: Transaction, segment: string | undefined): Promise<boolean> {
  const address = addressOf(segment, undefined);
  return (
    Object.values(address).every((part) => Name.safeParse(part).success) &&
    (await prisma.registry.count({ where: { ...address, isPublic: true } })) > 0
  );
}

/** Resolves a registry's name from a URL to the caller's view of it. Throws if the caller may not read it. */
export async function openRegistry(
  prisma: Transaction,
  segment: string | undefined,
  given: Identity | undefined,
): Promise<RegistryView> {
  const { workspace, name } = addressOf(segment, given);
  // A caller from another workspace is treated as anonymous.
  const caller = given?.workspace === workspace ? given : undefined;
  const registries = await registriesOf(prisma, workspace);
  const registry = registries.find((each) => each.name === name);
  if (!registry || (!caller && !registry.public))
    throw new CapstanError('not_found', `There is no registry "${name}".`);
  const visibility = visibilityOf(caller, registries);
  if (!visibility.mayRead(registry)) {
    const cause = whyUndecided(caller?.claims ?? {}, registry.claims);
    throw new CapstanError(
      'forbidden',
      `Your claims do not give access to the registry "${name}"${cause === undefined ? '' : `: ${cause}`}.`,
    );
  }

  const changedAt = new Date(Math.max(...registries.map(({ updatedAt }) => Date.parse(updatedAt ?? '') || 0)));
  const view = { workspace, name, visibility, changedAt };
  const { hiddenSources } = visibility;
  if (registry.sources.length > 0) {
    // All readers of this registry see its sources. They differ only in the bundles that have members from other
    // sources.
    const drawnOn =
      hiddenSources.length === 0
        ? []
        : await prisma.$queryRaw<{ source: string }[]>`
      SELECT DISTINCT unnest("derivedFrom") AS source FROM capabilities
      WHERE workspace = ${workspace} AND kind = 'bundle' AND source = ANY(${registry.sources}::text[])`;
    const audience = hiddenSources.filter((hidden) => drawnOn.some(({ source }) => source === hidden)).join();
    return { ...view, sources: registry.sources, audience };
  }
  // Oldest first, so that a new source can never take a name over.
  const all = await prisma.sourceFence.findMany({
    where: { workspace },
    orderBy: [{ createdAt: 'asc' }, { source: 'asc' }],
  });
  const sources = all.map(({ source }) => source).filter((source) => !hiddenSources.includes(source));
  return { ...view, sources, audience: hiddenSources.join() };
}
