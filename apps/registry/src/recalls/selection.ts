import type { Identity } from '@capstan/api';
import { isInRange, parseReference } from '@capstan/capability';
import { CapstanError, hasCode } from '@capstan/errors';
import { findVersion, resolveCapability } from '../catalog/resolve.js';
import type { Transaction } from '../database.js';

export interface Affected {
  versionIds: string[];
  /** As `ref@version`. */
  versions: string[];
  bundles: string[];
  copiesOut: number;
}

/** The digests of the versions that a reference means: one, a range, or all. */
export async function digestsOf(
  prisma: Transaction,
  caller: Identity,
  reference: string,
): Promise<{ ref: string; digests: string[] }> {
  const [, name = '', wanted] = /^([^@]*)(?:@(.+))?$/s.exec(reference.trim()) ?? [];
  parseReference(name);
  const capability = await resolveCapability(prisma, caller, name);
  const ref = capability.ref + (wanted === undefined ? '' : `@${wanted}`);
  const exact =
    wanted === undefined
      ? undefined
      : await findVersion(prisma, caller, capability, wanted).catch((error: unknown) => {
          if (!hasCode(error, 'not_found')) throw error;
        });
  if (exact) return { ref, digests: [exact.digest] };
  const all = await prisma.version.findMany({
    where: { capabilityId: capability.id },
    select: { version: true, digest: true },
  });
  const digests = all
    .filter(({ version }) => wanted === undefined || isInRange(version, wanted))
    .map(({ digest }) => digest);
  if (digests.length === 0)
    throw new CapstanError(
      'not_found',
      `${capability.ref} has no version ${wanted ?? ''}. It has ${all
        .slice(0, 20)
        .map(({ version }) => version)
        .join(', ')}.`,
    );
  return { ref, digests };
}

/** Everything in a workspace with this content, whatever its name or source. */
export async function affectedBy(prisma: Transaction, workspace: string, digests: string[]): Promise<Affected> {
  const select = { id: true, version: true, capability: { select: { ref: true } } } as const;
  const versions = await prisma.version.findMany({ where: { workspace, digest: { in: digests } }, select });
  const versionIds = versions.map(({ id }) => id);
  const bundles = await prisma.version.findMany({
    where: { members: { some: { memberId: { in: versionIds } } } },
    select,
  });
  const named = (rows: typeof versions): string[] =>
    rows.map(({ capability, version }) => `${capability.ref}@${version}`).sort();
  const copiesOut = await prisma.install.count({ where: { versionId: { in: versionIds }, state: 'installed' } });
  return { versionIds, versions: named(versions), bundles: named(bundles), copiesOut };
}
