import type { CapabilityDetail } from '@capstan/api';
import { isInRange, isUsableVersion, parseReference, byPrecedence } from '@capstan/capability';
import { collect, type CapstanClient } from '@capstan/client';
import { CapstanError, hasCode } from '@capstan/errors';
import type { LockEntry } from '@capstan/installer';

/** Splits a manifest entry into the reference and what follows its `@`: a version, an alias or a range. */
export function splitWanted(wanted: string): [name: string, spec: string | undefined] {
  const [, name = '', spec] = /^([^@]*)(?:@(.+))?$/s.exec(wanted.trim()) ?? [];
  return [name, spec];
}

/** Whether a possibly abbreviated reference matches a full one. */
export function canMean(given: string, ref: string): boolean {
  const [short, full] = [parseReference(splitWanted(given)[0]), parseReference(ref)];
  const same = (a: string | undefined, b: string | undefined): boolean =>
    a === undefined || a.toLowerCase() === b?.toLowerCase();
  return same(short.kind, full.kind) && same(short.namespace, full.namespace) && same(short.name, full.name);
}

export const lockedFor = (lock: LockEntry[], wanted: string): LockEntry | undefined =>
  lock.find((entry) => entry.wanted === wanted && canMean(wanted, entry.ref));

async function newestFor(client: CapstanClient, wanted: string): Promise<CapabilityDetail> {
  const [name, spec] = splitWanted(wanted);
  if (spec === undefined || spec === 'latest') return client.capability(name);
  try {
    if (isUsableVersion(spec)) return await client.capability(`${name}@${spec}`);
  } catch (error) {
    if (!hasCode(error, 'not_found')) throw error;
  }
  const served = (await collect(client.versions(name))).filter(
    ({ admission, status }) => admission === 'admitted' && status !== 'deleted',
  );
  // The server lists versions newest first, and the stable sort keeps that order for ties.
  const [best] = served
    .filter(({ version }) => isInRange(version, spec))
    .map((item) => ({ ...item, publishedAt: new Date(0) }))
    .sort(byPrecedence);
  if (!best)
    throw new CapstanError(
      'not_found',
      `No admitted version of ${name} is ${spec}. Admitted: ${
        served
          .slice(0, 10)
          .map(({ version }) => version)
          .join(', ') || 'none'
      }.`,
    );
  return client.capability(`${best.ref}@${best.version}`);
}

/** Resolves a manifest entry to a lock entry for its highest admitted version. */
export async function resolveWanted(client: CapstanClient, wanted: string): Promise<LockEntry> {
  const { ref, version, digest, members, admission, reasons } = await newestFor(client, wanted);
  if (admission !== 'admitted') {
    const why =
      admission === 'pending'
        ? 'It is still being scanned; try again in a moment.'
        : `${reasons.map(({ message }) => message).join(' ')} See "capstan show ${ref}".`;
    throw new CapstanError('not_admitted', `${ref}@${version} is not admitted (${admission}). ${why}`);
  }
  return {
    wanted,
    ref,
    version,
    digest,
    members: members?.map((member) => ({ ref: member.ref, version: member.version, digest: member.digest })),
  };
}
