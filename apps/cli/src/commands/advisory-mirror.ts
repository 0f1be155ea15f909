import { setTimeout as sleep } from 'node:timers/promises';
import type { AdvisoryImport, AdvisoryMirror } from '@capstan/api';
import { collect } from '@capstan/client';
import { durationInSeconds, table } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { readCredentials, type CredentialOptions } from '../credentials.js';
import { action, type Session } from '../session.js';

const POLL_MS = 250;

export function describeImport({ added, updated, unchanged, rejected, versions, problems }: AdvisoryImport): string[] {
  return [
    `Records: ${added} added, ${updated} updated, ${unchanged} unchanged, ${rejected} rejected.`,
    ...(versions > 0 ? ['The versions that have their packages are being matched again.'] : []),
    ...problems.map(({ place, message }) => printable(`  ${place}: ${message}`)),
    ...(rejected > problems.length ? [`  And ${plural(rejected - problems.length, 'other')}.`] : []),
  ];
}

export function describeMirror({ name, url, isSyncing, error, lastImport }: AdvisoryMirror): string[] {
  if (isSyncing) return [printable(`The mirror "${name}" is syncing from ${url}.`)];
  if (error !== undefined) return [printable(`The mirror "${name}" failed: ${error}`)];
  return lastImport
    ? [`The mirror "${name}" is synced.`, ...describeImport(lastImport)]
    : [`The mirror "${name}" has not changed.`];
}

/** Waits for the sync that is due, and sets the exit code if it fails. */
export async function syncedMirror(session: Session, given: AdvisoryMirror): Promise<AdvisoryMirror> {
  let mirror = given;
  while (mirror.isSyncing) {
    session.progress.update(`Syncing ${mirror.name}`);
    await sleep(POLL_MS);
    mirror = await session.client.advisories.mirror(mirror.name);
  }
  if (mirror.error !== undefined) session.refuse();
  return mirror;
}

async function report(session: Session, mirror: AdvisoryMirror, wait: boolean | undefined): Promise<void> {
  session.print(wait ? await syncedMirror(session, mirror) : mirror, describeMirror);
}

type SetOptions = CredentialOptions & { interval?: number; wait?: boolean };

export function addMirrorCommands(advisory: Command): void {
  const mirror = advisory.command('mirror').description('import records from a URL, on a schedule');
  mirror
    .command('set <name> <url>')
    .alias('add')
    .description("add or change a mirror: a zip or JSON file of records, such as OSV's all.zip")
    .option('--interval <duration>', 'the time between syncs (default: 1h)', durationInSeconds)
    .option('--token-env <variable>', 'the environment variable that holds a bearer token')
    .option('--token-file <file>', 'the file that holds one, or - for standard input')
    .option('--wait', 'return when its records are imported')
    .action(
      action(async (session, name: string, url: string, { interval, wait, ...secret }: SetOptions) => {
        const given = { url, intervalSeconds: interval, token: (await readCredentials(secret))?.token };
        await report(session, await session.client.advisories.setMirror(name, given), wait);
      }),
    );
  mirror
    .command('sync <name>')
    .description('sync a mirror now')
    .option('--force', 'fetch its file even if it has not changed')
    .option('--wait', 'return when its records are imported')
    .action(
      action(async (session, name: string, { force, wait }: { force?: boolean; wait?: boolean }) =>
        report(session, await session.client.advisories.syncMirror(name, { force }), wait),
      ),
    );
  mirror
    .command('list')
    .description('list the mirrors, with their last sync')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.advisories.mirrors()) }, ({ items }) =>
          table(
            items,
            {
              NAME: (m) => m.name,
              URL: (m) => m.url,
              SYNCED: (m) => m.syncedAt,
              STATE: (m) => (m.isSyncing ? 'syncing' : (m.error ?? 'ok')),
            },
            'No mirrors.',
          ),
        );
      }),
    );
  mirror
    .command('remove <name>')
    .description('remove a mirror; its records stay')
    .action(
      action(async (session, name: string) =>
        session.print(await session.client.advisories.removeMirror(name), () => 'Removed. Its records stay.'),
      ),
    );
}
