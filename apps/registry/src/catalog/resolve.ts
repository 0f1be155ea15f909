import type { Identity } from '@capstan/api';
import { parseReference } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import type { Transaction } from '../database.js';
import type { Capability, Version } from '../generated/client.js';
import { isStaff } from './views.js';

const MAX_CANDIDATES = 20;

/** The one capability that a reference means. To an agent, what is not served does not exist. */
export async function resolveCapability(prisma: Transaction, caller: Identity, reference: string): Promise<Capability> {
  const { kind, namespace, name } = parseReference(reference);
  const matches = await prisma.capability.findMany({
    where: {
      workspace: caller.workspace,
      kind,
      namespace,
      name,
      ...(isStaff(caller) ? {} : { latestVersionId: { not: null } }),
    },
    orderBy: [{ status: 'asc' }, { ref: 'asc' }],
    take: 1000,
  });
  const living = matches.filter(({ status }) => status !== 'deleted');
  const [capability, ...others] = living.length > 0 ? living : matches;
  if (!capability) throw new CapstanError('not_found', `Nothing in the catalog matches "${reference}".`);
  if (others.length === 0) return capability;

  const candidates = [capability, ...others].slice(0, MAX_CANDIDATES).map(({ ref }) => ref);
  throw new CapstanError('ambiguous_reference', `"${reference}" could mean ${candidates.join(', ')}.`, {
    details: { candidates },
  });
}

/** Without a version this is the one served, or for staff the one in the source where none is. */
export async function resolveVersion(
  prisma: Transaction,
  caller: Identity,
  reference: string,
): Promise<{ capability: Capability; version: Version }> {
  const capability = await resolveCapability(prisma, caller, reference);
  const wanted = parseReference(reference).version;
  const { latestVersionId, currentVersionId } = capability;
  if (wanted === 'latest' && latestVersionId === null)
    throw new CapstanError('not_admitted', `No version of ${capability.ref} is served.`);

  const version = await prisma.version.findFirst({
    where: {
      capabilityId: capability.id,
      ...(wanted === undefined || wanted === 'latest'
        ? { id: latestVersionId ?? currentVersionId }
        : { version: wanted }),
      ...(isStaff(caller) ? {} : { admission: 'admitted' }),
    },
  });
  if (!version) throw new CapstanError('not_found', `${capability.ref} has no version ${wanted ?? 'latest'}.`);
  return { capability, version };
}
