import { messageOf } from '@capstan/errors';
import { harnessOf, HARNESSES, type Harness } from '@capstan/harnesses';
import { readState, type InstallLocation } from '@capstan/install-state';
import { capstanHookUnits } from '@capstan/installer';
import { usageError } from '@capstan/terminal';
import { chosenHarnesses, type InstallOptions } from '../install/operations.js';
import { detectHarnesses, Installation, readManifest, locationOf } from '../install/installation.js';
import type { Session } from '../session.js';
import { changeFallback, isFallbackOf } from './fallback.js';
import { installManaged, removeManaged, type ManagedOptions } from './managed.js';
import { programWords } from './program-words.js';
import { offerStarterPolicy } from './starter-policy.js';

export interface SetupOptions extends InstallOptions, ManagedOptions {
  managed?: boolean;
  starterPolicy?: boolean;
}

export interface SetupResult {
  harnesses: string[];
  wrote: string[];
  removed: string[];
  notes: string[];
}

type Change = 'install' | 'remove';

/** The harnesses for which Capstan wrote the hook at a location. */
const harnessesWithHook = (location: InstallLocation): string[] =>
  [
    ...new Set(
      readState(location).written.flatMap(({ owners }) =>
        owners.flatMap((owner) => /^guard:([^:]+)$/.exec(owner)?.[1] ?? []),
      ),
    ),
  ].sort();

async function harnessesFor(location: InstallLocation, change: Change, options: SetupOptions): Promise<Harness[]> {
  const usual =
    change === 'remove'
      ? [HARNESSES.map(({ id }) => id)]
      : [(await readManifest(location)).value.harnesses ?? [], detectHarnesses(location)];
  const harnesses = [chosenHarnesses(options.harness), ...usual].find(({ length }) => length > 0)?.map(harnessOf);
  if (!harnesses) throw usageError('No harness was found here. Name one with --harness.');
  return harnesses;
}

/** Changes the settings of the project or the user. */
async function changeOwnSettings(session: Session, change: Change, options: SetupOptions): Promise<SetupResult> {
  const [location, isInstall] = [locationOf(options), change === 'install'];
  const harnesses = await harnessesFor(location, change, options);
  const dataDir = session.options.dataDir && session.dataDirectory;
  const words = programWords(dataDir);
  const unitsWith = (program: string[]): ReturnType<typeof capstanHookUnits> =>
    harnesses.flatMap((harness) => capstanHookUnits(harness, location.scope, program));

  const { wrote, removed } = await Installation.open(location, (installation) =>
    installation.change(
      {
        units: isInstall ? unitsWith(words) : [],
        // A hook for all of the user's projects takes the place of the fallback.
        isAffected: (owner) => harnesses.some(({ id }) => owner === `guard:${id}` || isFallbackOf(id, owner)),
        // A clone may hold the entries that another machine wrote.
        adoptable: [...unitsWith(['capstan']), ...unitsWith(words)],
        forceInto: options.force ? installation.newQuarantineFolder() : undefined,
      },
      {},
    ),
  );
  const result: SetupResult = { harnesses: harnessesWithHook(location), wrote, removed, notes: [] };
  if (isInstall) result.notes.push(...harnesses.flatMap(({ advice }) => advice ?? []));
  if (location.scope === 'user') return result;

  if (isInstall && words[0] !== 'capstan')
    result.notes.push('"capstan" is not on your PATH, so the hook names a path on this machine. Do not commit it.');
  // One at a time, so that a harness's broken settings cost only its own fallback.
  for (const harness of harnesses) {
    try {
      const install = isInstall ? { program: words, dataDir } : undefined;
      const changed = await changeFallback({ project: location.root, harness, install });
      for (const list of ['wrote', 'removed', 'notes'] as const) result[list].push(...changed[list]);
    } catch (error) {
      result.notes.push(`The fallback in your own ${harness.id} settings could not be changed. ${messageOf(error)}`);
    }
  }
  return result;
}

/** Adds the hook to the harnesses' settings, or removes it. */
export async function configureHook(session: Session, change: Change, options: SetupOptions): Promise<SetupResult> {
  const { managed, root, platform, path, sandbox, modelProxy } = options;
  if (!managed && ((root ?? platform ?? path ?? modelProxy) !== undefined || sandbox === false))
    throw usageError('--root, --platform, --path, --model-proxy and --no-sandbox need --managed.');
  const named = chosenHarnesses(options.harness);
  const result = !managed
    ? await changeOwnSettings(session, change, options)
    : change === 'install'
      ? await installManaged(session, named, options)
      : removeManaged(named, options);
  if (change === 'install') result.notes.push(...(await offerStarterPolicy(session, options.starterPolicy === true)));
  return result;
}
