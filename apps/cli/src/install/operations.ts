import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CapstanError, hasCode } from '@capstan/errors';
import { harnessOf } from '@capstan/harnesses';
import { MANIFEST, type InstallLocation } from '@capstan/install-state';
import { pinsOf, wantedIn, type GatewaySignIn, type Lock, type ManifestFile } from '@capstan/installer';
import { usageError } from '@capstan/terminal';
import type { Session } from '../session.js';
import { applyLock, applyRecalls, prune, type InstallResult } from './apply-lock.js';
import { toWanted } from './locate.js';
import { detectHarnesses, Installation, readLock, readManifest, locationOf } from './installation.js';
import { standingsOf } from './quarantine.js';
import { canMean, lockedFor, resolveWanted, splitWanted } from './resolve.js';
import { expandGateway, isBackendOf, wholeGatewayIn } from './whole-gateways.js';

export interface InstallOptions {
  user?: boolean;
  force?: boolean;
  frozen?: boolean;
  link?: boolean;
  gatewaySignIn?: GatewaySignIn;
  harness?: string[];
  quarantine?: boolean;
}

export interface Outdated {
  ref: string;
  current: string;
  /** The highest admitted version that the manifest allows. */
  wanted: string | undefined;
  latest: string | undefined;
  standing: string;
}

export const chosenHarnesses = (given: string[] = []): string[] => [
  ...new Set(given.flatMap((each) => each.split(',')).map((id) => harnessOf(id.trim()).id)),
];

function saveChoices(manifest: ManifestFile, { link, gatewaySignIn }: InstallOptions): void {
  if (link) manifest.set('link', true);
  if (gatewaySignIn) manifest.set('gatewaySignIn', gatewaySignIn);
}

async function existingManifest(location: InstallLocation): Promise<ManifestFile> {
  if (!existsSync(location.manifest))
    throw usageError(`There is no ${location.manifest}. Start with "capstan init" or "capstan add".`);
  return readManifest(location);
}

/** Finds the manifest index of each reference. Throws if one is missing or ambiguous. */
function positionsOf(manifest: ManifestFile, lock: Lock, references: string[]): number[] {
  const wanted = wantedIn(manifest.value).map(({ ref }, at) => ({
    at,
    ref: lockedFor(lock, ref)?.ref ?? splitWanted(ref)[0],
  }));
  return references.flatMap((given) => {
    const gateway = wholeGatewayIn(given);
    const backends = wanted.filter(({ ref }) => gateway !== undefined && isBackendOf(gateway, ref));
    if (backends.length > 0) return backends.map(({ at }) => at);
    const [match, ...others] = wanted.filter(({ ref }) => canMean(given, ref));
    if (match && others.length > 0)
      throw new CapstanError(
        'ambiguous_reference',
        `${given} can mean ${[match, ...others].map(({ ref }) => ref).join(' or ')}.`,
      );
    if (match) return match.at;
    const bundle = lock.find((entry) =>
      pinsOf([entry])
        .slice(1)
        .some(({ ref }) => canMean(given, ref)),
    );
    throw new CapstanError(
      'not_found',
      bundle ? `${given} comes with ${bundle.ref}. Name that instead.` : `${given} is not in ${MANIFEST}.`,
    );
  });
}

/** Builds the lock for a manifest. Existing pins are kept, except at the indexes that `renews` selects. */
async function lockFor(
  session: Session,
  manifest: ManifestFile,
  old: Lock,
  renews: (at: number) => boolean,
): Promise<Lock> {
  const lock: Lock = [];
  for (const [at, { ref }] of wantedIn(manifest.value).entries())
    lock.push((renews(at) ? undefined : lockedFor(old, ref)) ?? (await resolveWanted(session.client, ref)));
  return lock;
}

export function init(options: InstallOptions): Promise<{ file: string; harnesses: string[] }> {
  return Installation.open(locationOf(options), async (installation) => {
    const manifest = await readManifest(installation.location);
    const given = chosenHarnesses(options.harness);
    const harnesses = [
      ...new Set([
        ...(manifest.value.harnesses ?? []),
        ...(given.length > 0 ? given : detectHarnesses(installation.location)),
      ]),
    ];
    manifest.set('harnesses', harnesses);
    saveChoices(manifest, options);
    manifest.isChanged ||= !existsSync(installation.location.manifest);
    await installation.change({ units: [], isAffected: () => false }, { manifest });
    return { file: installation.location.manifest, harnesses };
  });
}

export function add(session: Session, references: string[], options: InstallOptions): Promise<InstallResult> {
  return Installation.open(locationOf(options), async (installation) => {
    const [manifest, old, given] = [
      await readManifest(installation.location),
      await readLock(installation.location),
      chosenHarnesses(options.harness),
    ];
    if (!manifest.value.harnesses?.length)
      manifest.set('harnesses', given.length > 0 ? given : detectHarnesses(installation.location));
    saveChoices(manifest, options);
    const quarantined = await applyRecalls(session, installation);
    const added = new Set<number>();
    const expanded = await Promise.all(references.map((reference) => expandGateway(session.client, reference)));
    for (const reference of expanded.flat()) {
      const [ref, all] = [await toWanted(session, reference), wantedIn(manifest.value)];
      const found = all.findIndex((each) => canMean(lockedFor(old, each.ref)?.ref ?? each.ref, splitWanted(ref)[0]));
      const at = found < 0 ? all.length : found;
      const harnesses = [...new Set([...(all[at]?.harnesses ?? []), ...given])];
      const isUsual =
        harnesses.length === 0 || harnesses.toSorted().join() === manifest.value.harnesses?.toSorted().join();
      manifest.put(at, isUsual ? ref : { ref, harnesses });
      added.add(at);
    }
    return applyLock(
      session,
      installation,
      { manifest, lock: await lockFor(session, manifest, old, (at) => added.has(at)), force: options.force },
      quarantined,
    );
  });
}

export function install(session: Session, { force, frozen, ...options }: InstallOptions): Promise<InstallResult> {
  return Installation.open(locationOf(options), async (installation) => {
    const [manifest, old] = [await existingManifest(installation.location), await readLock(installation.location)];
    saveChoices(manifest, options);
    const quarantined = await applyRecalls(session, installation);
    const wanted = wantedIn(manifest.value);
    const stray =
      wanted.find(({ ref }) => !lockedFor(old, ref))?.ref ??
      old.find((entry) => !wanted.some(({ ref }) => ref === entry.wanted))?.ref;
    if (frozen && stray !== undefined)
      throw new CapstanError(
        'conflict',
        `The lock file and ${MANIFEST} disagree about ${stray}. Run "capstan install" without --frozen, and commit both.`,
      );
    return applyLock(
      session,
      installation,
      { manifest, lock: await lockFor(session, manifest, old, () => false), force, frozen },
      quarantined,
    );
  });
}

export function update(session: Session, references: string[], options: InstallOptions): Promise<InstallResult> {
  return Installation.open(locationOf(options), async (installation) => {
    const [manifest, old] = [await existingManifest(installation.location), await readLock(installation.location)];
    const positions = positionsOf(manifest, old, references);
    const quarantined = await applyRecalls(session, installation);
    const lock = await lockFor(session, manifest, old, (at) => positions.length === 0 || positions.includes(at));
    return applyLock(session, installation, { manifest, lock, force: options.force }, quarantined);
  });
}

export function remove(session: Session, references: string[], options: InstallOptions): Promise<InstallResult> {
  return Installation.open(locationOf(options), async (installation) => {
    const [manifest, old] = [await existingManifest(installation.location), await readLock(installation.location)];
    const positions = [...new Set(positionsOf(manifest, old, references))].sort((a, b) => b - a);
    const named = wantedIn(manifest.value)
      .filter((_, at) => positions.includes(at))
      .map(({ ref }) => lockedFor(old, ref)?.ref ?? splitWanted(ref)[0]);
    for (const at of positions) manifest.put(at, undefined);
    // Drop only the named entries. Other differences between the manifest and the lock file are left to `capstan
    // install`.
    const isNamed = (ref: string): boolean => named.some((each) => canMean(each, ref));
    const lock = old.filter(
      (entry) => !isNamed(entry.ref) || wantedIn(manifest.value).some(({ ref }) => lockedFor(old, ref) === entry),
    );
    const locked = new Set(pinsOf(old).map(({ ref }) => ref));
    return prune(session, installation, lock, (ref) => locked.has(ref) || isNamed(ref), {
      manifest,
      lock,
      force: options.force,
    });
  });
}

export function clean(session: Session, options: InstallOptions): Promise<InstallResult> {
  return Installation.open(locationOf(options), async (installation) => {
    const earlier =
      options.quarantine && existsSync(installation.quarantineFolder) ? readdirSync(installation.quarantineFolder) : [];
    const result = await prune(session, installation, [], () => true, { force: options.force });
    for (const name of earlier) rmSync(join(installation.quarantineFolder, name), { recursive: true, force: true });
    return result;
  });
}

export async function outdated(session: Session, options: InstallOptions): Promise<Outdated[]> {
  await existingManifest(locationOf(options));
  const lock = await readLock(locationOf(options));
  const standings = await standingsOf(session.client, lock);
  const items: Outdated[] = [];
  for (const { wanted: asked, ref, version } of lock) {
    const { standing = 'unknown', latest } = standings.find((each) => each.ref === ref) ?? {};
    const best = await resolveWanted(session.client, asked).catch((error: unknown) => {
      if (!hasCode(error, 'not_found') && !hasCode(error, 'not_admitted')) throw error;
    });
    const wanted = best?.version;
    if (standing !== 'admitted' || latest !== version || wanted !== version)
      items.push({ ref, current: version, wanted, latest, standing });
  }
  return items;
}
