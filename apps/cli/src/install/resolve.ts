import type { CapabilityDetail, RequiredCapability } from '@capstan/api';
import { isInRange, isUsableVersion, parseReference, byPrecedence } from '@capstan/capability';
import { collect, type CapstanClient } from '@capstan/client';
import { CapstanError, hasCode } from '@capstan/errors';
import type { LockEntry, WithMembers } from '@capstan/installer';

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

const toPin = ({ ref, version, digest, members }: CapabilityDetail): WithMembers => ({
  ref,
  version,
  digest,
  members: members?.map((member) => ({ ref: member.ref, version: member.version, digest: member.digest })),
});

function unmet({ ref, version }: CapabilityDetail, { wanted, standing }: RequiredCapability): CapstanError {
  const why = standing === 'recalled' ? 'which was recalled' : 'and the catalog serves you no such version';
  return new CapstanError('not_admitted', `Nothing was installed. ${ref}@${version} requires ${wanted}, ${why}.`);
}

/** All that a version and its members require, however indirectly. Throws if any of it is not served. */
async function requiredFor(client: CapstanClient, root: CapabilityDetail): Promise<WithMembers[]> {
  const [required, seen] = [new Array<WithMembers>(), new Set([`${root.ref}@${root.version}`])];
  const isNew = (name: string): boolean => seen.size < seen.add(name).size;
  const waiting = [root];
  for (let detail = waiting.shift(); detail; detail = waiting.shift()) {
    const skills = (detail.members ?? []).map(({ ref, version }) => `${ref}@${version}`).filter(isNew);
    for (const name of skills) if (name.startsWith('skill:')) waiting.push(await client.capability(name));
    for (const each of detail.requires ?? []) {
      if (each.standing === 'unknown') continue;
      if (each.version === undefined) throw unmet(detail, each);
      const name = `${each.ref ?? ''}@${each.version}`;
      // In a cycle, the version that was asked for meets the requirement on itself.
      if (each.ref === root.ref || !isNew(name)) continue;
      const found = await client.capability(name);
      required.push(toPin(found));
      waiting.push(found);
    }
  }
  return required;
}

/** Resolves a manifest entry to a lock entry for its highest admitted version. */
export async function resolveWanted(client: CapstanClient, wanted: string): Promise<LockEntry> {
  const detail = await newestFor(client, wanted);
  const { ref, version, admission, reasons } = detail;
  if (admission !== 'admitted') {
    const why =
      admission === 'pending'
        ? 'It is still being scanned; try again in a moment.'
        : `${reasons.map(({ message }) => message).join(' ')} See "capstan show ${ref}".`;
    throw new CapstanError('not_admitted', `${ref}@${version} is not admitted (${admission}). ${why}`);
  }
  const requires = await requiredFor(client, detail);
  return { wanted, ...toPin(detail), requires: requires.length > 0 ? requires : undefined };
}
