import { realpathSync } from 'node:fs';
import type { CapstanClient } from '@capstan/client';
import { messageOf } from '@capstan/errors';
import { harnessOf, HARNESSES } from '@capstan/harnesses';
import { readState, type InstallLocation } from '@capstan/install-state';
import { capstanHookUnits } from '@capstan/installer';
import { findProgram, packagePath } from '@capstan/locations';
import { usageError } from '@capstan/terminal';
import { chosenHarnesses, type InstallOptions } from '../install/operations.js';
import { detectHarnesses, Installation, readManifest, locationOf } from '../install/installation.js';
import type { Session } from '../session.js';

const EVERYDAY = { run_command: 'Command', read_file: 'File', write_file: 'File', fetch_url: 'Url', call_tool: 'Tool' };

/** The harnesses that have the hook installed at a location. */
export const harnessesWithHook = (location: InstallLocation): string[] =>
  [
    ...new Set(
      readState(location).written.flatMap(({ owners }) =>
        owners.flatMap((owner) => /^guard:(.+)/.exec(owner)?.[1] ?? []),
      ),
    ),
  ].sort();

/**
 * Returns a warning if policy permits none of an agent's everyday actions. On a new server, the hook would deny them
 * all.
 */
export async function unpermittedActions(client: CapstanClient): Promise<string | undefined> {
  const permitsSome = await Promise.all(
    Object.entries(EVERYDAY).map(
      async ([action, type]) =>
        (
          await client.filter({
            action,
            resources: [{ type, id: 'any' }],
            context: { command: 'ls', cwd: '/', path: '/any', url: 'https://example.com', content: '' },
          })
        ).items.length > 0,
    ),
  );
  return permitsSome.includes(true)
    ? undefined
    : `No policy seems to permit an agent's everyday work, so the hook will deny it. An admin can start from: capstan policy push ${packagePath('examples/policies/agents.cedar')}`;
}

/**
 * The command that a harness runs Capstan with. Prefers plain `capstan` if that resolves to this program, so that a
 * project's hook file works on other machines too.
 */
function programWords(dataDir: string | undefined): string[] {
  const [own, onPath] = [packagePath('bin/capstan.js'), findProgram('capstan')];
  // Ignore the PATH entry that npx adds, since it lasts only as long as npx.
  const isOnPath =
    onPath !== undefined && !onPath.includes('/node_modules/.bin/') && realpathSync(onPath) === realpathSync(own);
  return [
    ...(isOnPath ? ['capstan'] : [process.execPath, own]),
    ...(dataDir === undefined ? [] : ['--data-dir', dataDir]),
  ];
}

/** Adds the hook to the harnesses' settings, or removes it. */
export function configureHook(
  session: Session,
  change: 'install' | 'remove',
  options: InstallOptions,
): Promise<{ harnesses: string[]; wrote: string[]; removed: string[]; notes: string[] }> {
  return Installation.open(locationOf(options), async (installation) => {
    const { location } = installation;
    const usual =
      change === 'remove'
        ? [HARNESSES.map(({ id }) => id)]
        : [(await readManifest(location)).value.harnesses ?? [], detectHarnesses(location)];
    const harnesses = [chosenHarnesses(options.harness), ...usual].find(({ length }) => length > 0)?.map(harnessOf);
    if (!harnesses) throw usageError('No harness was found here. Name one with --harness.');
    const words = programWords(session.options.dataDir && session.dataDirectory);
    const unitsWith = (program: string[]): ReturnType<typeof capstanHookUnits> =>
      harnesses.flatMap((harness) => capstanHookUnits(harness, location.scope, program));
    const isAffected = (owner: string): boolean => harnesses.some(({ id }) => owner === `guard:${id}`);
    // A clone may hold the entries that another machine wrote.
    const adoptable = [...unitsWith(['capstan']), ...unitsWith(words)];
    const { wrote, removed } = await installation.change(
      {
        units: change === 'install' ? unitsWith(words) : [],
        isAffected,
        adoptable,
        forceInto: options.force ? installation.newQuarantineFolder() : undefined,
      },
      {},
    );

    const notes =
      change === 'remove'
        ? []
        : [
            ...harnesses.map(({ advice }) => advice),
            words[0] !== 'capstan' && location.scope === 'project'
              ? '"capstan" is not on your PATH, so the hook names a path on this machine. Do not commit it.'
              : undefined,
            await (async () => unpermittedActions(session.client))().catch(
              (error: unknown) => `Until it reaches a server, the hook denies every call. ${messageOf(error)}`,
            ),
          ];
    return {
      harnesses: harnessesWithHook(location),
      wrote,
      removed,
      notes: notes.filter((note) => note !== undefined),
    };
  });
}
