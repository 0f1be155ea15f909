import type { Identity } from '@capstan/api';
import { parseReference } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import type { Transaction } from '../database.js';
import type { Capability, Prisma, Version } from '../generated/client.js';
import { sourcesHiddenFrom } from '../registries/view.js';
import { isStaff, SERVED } from './views.js';

const MAX_CANDIDATES = 20;

export interface Resolved {
  capability: Capability;
  version: Version;
}

/** The capabilities that exist for a caller. To an agent, what is not served to it does not. */
export async function visibleTo(prisma: Transaction, caller: Identity): Promise<Prisma.CapabilityWhereInput> {
  const { workspace } = caller;
  return isStaff(caller)
    ? { workspace }
    : {
        workspace,
        latestVersionId: { not: null },
        source: { notIn: await sourcesHiddenFrom(prisma, workspace, caller) },
      };
}

/** The one capability that a reference means. */
export async function resolveCapability(prisma: Transaction, caller: Identity, reference: string): Promise<Capability> {
  const { kind, namespace, name } = parseReference(reference);
  const matches = await prisma.capability.findMany({
    where: { ...(await visibleTo(prisma, caller)), kind, namespace, name },
    orderBy: [{ isDeleted: 'asc' }, { ref: 'asc' }],
    take: MAX_CANDIDATES,
  });
  const living = matches.filter(({ isDeleted }) => !isDeleted);
  const [capability, ...others] = living.length > 0 ? living : matches;
  if (!capability) throw new CapstanError('not_found', `Nothing in the catalog matches "${reference}".`);
  if (others.length === 0) return capability;

  const candidates = [capability, ...others].map(({ ref }) => ref);
  throw new CapstanError('ambiguous_reference', `"${reference}" could mean ${candidates.join(', ')}.`, {
    details: { candidates },
  });
}

/** A version by its string or alias. Without either it is the one served, or for staff the one in the source where none is. */
export async function findVersion(
  prisma: Transaction,
  caller: Identity,
  capability: Capability,
  wanted: string | undefined,
): Promise<Version> {
  const { id: capabilityId, ref, latestVersionId, currentVersionId } = capability;
  if (wanted === 'latest' && latestVersionId === null)
    throw new CapstanError('not_admitted', `No version of ${ref} is served.`);
  const find = (where: Prisma.VersionWhereInput): Promise<Version | null> =>
    prisma.version.findFirst({ where: { capabilityId, ...where, ...(isStaff(caller) ? {} : SERVED) } });

  const version =
    wanted === undefined || wanted === 'latest'
      ? await find({ id: latestVersionId ?? currentVersionId })
      : ((await find({ aliases: { some: { name: wanted } } })) ?? (await find({ version: wanted })));
  if (!version) throw new CapstanError('not_found', `${ref} has no version ${wanted ?? 'latest'}.`);
  return version;
}

export async function resolveVersion(prisma: Transaction, caller: Identity, reference: string): Promise<Resolved> {
  const capability = await resolveCapability(prisma, caller, reference);
  return { capability, version: await findVersion(prisma, caller, capability, parseReference(reference).version) };
}
