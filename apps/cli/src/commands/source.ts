import type { SourceType, SyncRun } from '@capstan/api';
import { collect, settle } from '@capstan/client';
import type { Command } from 'commander';
import { durationInSeconds, toLocation } from '../input.js';
import { describeProblems, describeSync } from '../output/reports.js';
import { fields, table } from '../output/table.js';
import { action, type Session } from '../session.js';

const WAIT = ['--wait', 'return when every version is scanned, decided and searchable'] as const;

interface AddOptions {
  wait?: boolean;
  type?: SourceType;
  ref?: string;
  namespace?: string;
  interval?: number;
}

async function follow(session: Session, run: SyncRun, wait: boolean | undefined): Promise<void> {
  if (!wait) {
    session.print({ run }, () => `Syncing ${run.source}. Follow it with: capstan source show ${run.source}`);
    return;
  }
  const settled = await settle(session.client, run, { onProgress: (message) => session.progress.update(message) });
  session.print(settled, describeSync);
  if (settled.run.status === 'failed') session.refuse();
}

function resultOf(run: SyncRun | undefined): string | undefined {
  const errors = run?.problems.filter(({ severity }) => severity === 'error').length;
  return run?.error ?? run?.progress ?? (run?.reason && `${run.reason}${errors ? `, ${errors} left out` : ''}`);
}

export function addSourceCommands(program: Command): void {
  const source = program.command('source').description('manage where capabilities come from');

  source
    .command('add <name> <location>')
    .description('add a git repository or a folder, and sync it')
    .option(...WAIT)
    .option('--type <type>', 'git or folder, where detection is not what you want')
    .option('--ref <ref>', 'a git branch, tag or commit')
    .option('--namespace <namespace>', 'a reverse-DNS namespace for its capabilities')
    .option('--interval <duration>', 'time between syncs, such as 15m', durationInSeconds)
    .action(
      action(async (session, name: string, location: string, { wait, interval, ...options }: AddOptions) => {
        const { lastRun } = await session.client.addSource({
          ...options,
          name,
          location: toLocation(location),
          intervalSeconds: interval,
        });
        if (lastRun) await follow(session, lastRun, wait);
      }),
    );

  source
    .command('sync <name>')
    .description('sync a source now')
    .option(...WAIT)
    .action(
      action(async (session, name: string, { wait }: { wait?: boolean }) =>
        follow(session, await session.client.syncSource(name), wait),
      ),
    );

  source
    .command('list')
    .description('list sources and how their last sync went')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.sources()) }, ({ items }) =>
          table(
            items,
            {
              NAME: (s) => s.name,
              TYPE: (s) => s.type,
              LOCATION: (s) => s.location,
              STATUS: (s) => s.lastRun?.status,
              RESULT: (s) => resultOf(s.lastRun),
            },
            'No sources yet. Add one with: capstan source add NAME LOCATION',
          ),
        );
      }),
    );

  source
    .command('show <name>')
    .description('show a source, its recent runs and the problems in its files')
    .action(
      action(async (session, name: string) => {
        const shown = { ...(await session.client.source(name)), runs: await collect(session.client.runs(name)) };
        session.print(shown, ({ type, location, ref, namespace, nextRunAt, runs }) => [
          ...fields({ Type: type, Location: location, Ref: ref, Namespace: namespace, 'Next sync': nextRunAt }),
          '',
          ...table(
            runs.slice(0, 10),
            { STARTED: (r) => r.createdAt, TRIGGER: (r) => r.trigger, STATUS: (r) => r.status, RESULT: resultOf },
            'No runs yet.',
          ),
          ...describeProblems(runs.find(({ status }) => status === 'succeeded')?.problems ?? []),
        ]);
      }),
    );

  source
    .command('remove <name>')
    .description('remove a source and stop serving its capabilities')
    .action(
      action(async (session, name: string) => {
        session.print(
          await session.client.removeSource(name),
          () => `Removed ${name}. Its capabilities are no longer served.`,
        );
      }),
    );
}
