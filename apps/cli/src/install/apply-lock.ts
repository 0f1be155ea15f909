import type { Pinned, VersionStanding } from '@capstan/api';
import { CapstanError, hasCode } from '@capstan/errors';
import { pinnedRef } from '@capstan/install-state';
import {
  pinsOf,
  renderAll,
  wantedIn,
  type Lock,
  type ManifestFile,
  type Outcome,
  type RenderOptions,
  type Unit,
} from '@capstan/installer';
import { usageError } from '@capstan/terminal';
import { programWords } from '../hook/program-words.js';
import type { Session } from '../session.js';
import { askToInstall, fetchAll, type Planned } from './fetch.js';
import { chooseGatewaySignIn } from './gateway-sign-in.js';
import { pointerNotesOf } from './pointer-notes.js';
import { readLock, readManifest, type Installation } from './installation.js';
import {
  describeQuarantined,
  quarantineRecalled,
  reasonAndOffer,
  standingsOf,
  withFullStop,
  type Quarantined,
} from './quarantine.js';
import { lockedFor } from './resolve.js';

export interface InstallResult extends Pick<Outcome, 'wrote' | 'removed' | 'edited' | 'keptIn'> {
  items: (Pinned & { harnesses: string[] })[];
  quarantined: Quarantined[];
  notes: string[];
}

export interface Target {
  manifest: ManifestFile;
  lock: Lock;
  force?: boolean | undefined;
  frozen?: boolean | undefined;
}

const isCapability = (owner: string): boolean => !owner.startsWith('guard:');

const renderOptionsOf = ({ value: { link = false, gatewaySignIn = 'token' } }: ManifestFile): RenderOptions => ({
  links: link,
  gateways: { signIn: gatewaySignIn, program: programWords() },
});

function plannedFor(manifest: ManifestFile, lock: Lock): Planned[] {
  return wantedIn(manifest.value).flatMap(({ ref, harnesses }) => {
    const entry = lockedFor(lock, ref);
    return entry ? { entry, harnesses } : [];
  });
}

function refusalOf(item: VersionStanding, lock: Lock): string {
  const needing = lock.find(({ requires = [] }) => requires.some(({ ref }) => ref === item.ref));
  if (needing && item.standing !== 'unknown')
    return `${pinnedRef(needing)} requires ${pinnedRef(item)}, which ${item.standing === 'recalled' ? 'was recalled' : 'is not admitted'}. ${withFullStop(item.reason)} Run "capstan update", or remove ${needing.ref}.`;
  if (item.standing === 'unknown')
    return `${pinnedRef(item)} is not in this server's catalog with the pinned digest. Run "capstan update", or check which server you use.`;
  return `${pinnedRef(item)} ${item.standing === 'recalled' ? 'was recalled' : 'is not admitted'}. ${reasonAndOffer(item, item.latest)}`;
}

async function checkPins(session: Session, lock: Lock): Promise<void> {
  const pins = pinsOf(lock);
  const clash = pins.find((pin) => pins.some((other) => other.ref === pin.ref && other.version !== pin.version));
  if (clash)
    throw new CapstanError(
      'conflict',
      `${clash.ref} is wanted at two versions, and there is room for one. Remove one, or run "capstan update".`,
    );
  const refused = (await standingsOf(session.client, pins)).filter(({ standing }) => standing !== 'admitted');
  if (refused.length > 0)
    throw new CapstanError(
      'not_admitted',
      `Nothing was installed. ${refused
        .slice(0, 5)
        .map((item) => refusalOf(item, lock))
        .join(' ')}`,
      {
        details: { refused },
      },
    );
}

/**
 * Renders the versions in the existing lock file that this machine did not install. A clone may contain their files,
 * which can then be recognised as Capstan's.
 */
async function adoptableIn(session: Session, { location, state }: Installation, staying: Lock): Promise<Unit[]> {
  const [manifest, lock] = [await readManifest(location), await readLock(location)];
  const isKnown = ({ ref, digest }: Pinned): boolean =>
    state.copies.some((copy) => copy.ref === ref) || staying.some((entry) => entry.digest === digest);
  const units: Unit[] = [];
  for (const planned of plannedFor(manifest, lock).filter(({ entry }) => !isKnown(entry))) {
    try {
      units.push(
        ...renderAll(location, await fetchAll(session.client, [planned], () => undefined), renderOptionsOf(manifest))
          .units,
      );
    } catch (error) {
      // Skip a version that cannot be fetched: without its content, no file can be shown to be a copy of it.
      if (!(error instanceof CapstanError)) throw error;
    }
  }
  return units;
}

async function reportLater(session: Session, installation: Installation): Promise<string[]> {
  try {
    await installation.report(session.client);
    return [];
  } catch (error) {
    if (!hasCode(error, 'unavailable') && !hasCode(error, 'unauthenticated')) throw error;
    return ['The server could not be told. The next "capstan install" tells it.'];
  }
}

function resultOf(
  { state }: Installation,
  { wrote, removed, edited, keptIn }: Outcome,
  notes: string[],
  quarantined: Quarantined[] = [],
): InstallResult {
  const items = state.copies
    .filter((copy) => copy.quarantined === undefined)
    .map(({ ref, version, digest, harnesses }) => ({ ref, version, digest, harnesses }));
  return { items, wrote, removed, edited, keptIn, quarantined, notes };
}

/**
 * Quarantines recalled copies and tells the user. Runs before an install, so that it happens even if the install fails.
 */
export async function applyRecalls(session: Session, installation: Installation): Promise<Quarantined[]> {
  const quarantined = await quarantineRecalled(session.client, installation, await readLock(installation.location));
  for (const item of quarantined) session.progress.say(describeQuarantined(item));
  return quarantined;
}

/** Installs exactly what the target's lock pins and removes the rest. On failure, no installed file changes. */
export async function applyLock(
  session: Session,
  installation: Installation,
  { manifest, lock, force, frozen }: Target,
  quarantined: Quarantined[],
): Promise<InstallResult> {
  const { client, progress } = session;
  const planned = plannedFor(manifest, lock);
  if (planned.some(({ harnesses }) => harnesses.length === 0))
    throw usageError('No harness is chosen. Run "capstan init --harness claude-code", or name another.');
  await checkPins(session, lock);
  const fetched = await fetchAll(client, planned, (message) => progress.update(message));
  if (!frozen) await chooseGatewaySignIn(session, manifest, fetched, await readLock(installation.location));
  const { units, copies, notes } = renderAll(installation.location, fetched, renderOptionsOf(manifest));
  notes.push(
    ...fetched.flatMap(pointerNotesOf),
    ...fetched
      .filter(({ status }) => status === 'deprecated')
      .map(({ ref, statusMessage = '' }) => `${ref} is deprecated. ${statusMessage}`.trim()),
  );
  const desired = {
    units,
    isAffected: isCapability,
    adoptable: await adoptableIn(session, installation, lock),
    forceInto: force ? installation.newQuarantineFolder() : undefined,
    refusesEdits: frozen,
  };
  const coming = copies.filter(
    (copy) =>
      !installation.state.copies.some(
        (had) => had.ref === copy.ref && had.digest === copy.digest && had.quarantined === undefined,
      ),
  );

  try {
    // Ask policy last, so that an approval is not used up on an install that then fails.
    const outcome = await installation.change(
      desired,
      { copies, lock: frozen ? undefined : lock, manifest },
      async () => {
        notes.push(...(await askToInstall(client, installation.location, planned)));
        if (coming.length > 0) await installation.report(client, coming);
      },
    );
    return resultOf(installation, outcome, [...notes, ...(await reportLater(session, installation))], quarantined);
  } catch (error) {
    if (installation.state.isUnreported) await reportLater(session, installation);
    throw error;
  }
}

/** Uninstalls the capabilities that `isMeant` selects, unless `staying` pins them. Works without a server. */
export async function prune(
  session: Session,
  installation: Installation,
  staying: Lock,
  isMeant: (ref: string) => boolean,
  { force, ...records }: Partial<Target>,
): Promise<InstallResult> {
  const refs = new Set(pinsOf(staying).map(({ ref }) => ref));
  const isGoing = (owner: string): boolean => isCapability(owner) && isMeant(owner) && !refs.has(owner);
  const desired = {
    units: [],
    isAffected: isGoing,
    adoptable: await adoptableIn(session, installation, staying),
    forceInto: force ? installation.newQuarantineFolder() : undefined,
  };
  const outcome = await installation.change(desired, {
    ...records,
    copies: installation.state.copies.filter(({ ref }) => !isGoing(ref)),
  });
  return resultOf(installation, outcome, await reportLater(session, installation));
}
