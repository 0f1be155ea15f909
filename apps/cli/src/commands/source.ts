import type { NewSource, SourceFilter, SourceType, SyncRun } from '@capstan/api';
import { collect, settle } from '@capstan/client';
import {
  describeProblems,
  describeSync,
  durationInSeconds,
  fields,
  repeated,
  table,
  toLocation,
} from '@capstan/terminal';
import type { Command } from 'commander';
import { readCredentials, withTokenOptions, type CredentialOptions } from '../credentials.js';
import { action, type Session } from '../session.js';

const WAIT = ['--wait', 'return when every version is scanned, decided and searchable'] as const;

const LOCATIONS = `
Locations:
  ./folder   owner/repo   owner/repo@name   owner/repo::path   owner/repo:tag   owner/repo#sha
  gitlab:group/subgroup/repo   a git, tree, blob or raw URL   git@host:owner/repo.git
  a zip or tar   a catalog's .json file   oci://host/repository:tag
  the URL of an MCP registry, or of a site with a skills index`;

interface SourceOptions extends CredentialOptions {
  wait?: boolean;
  type?: SourceType;
  ref?: string;
  path?: string;
  namespace?: string;
  interval?: number;
  include?: string[];
  exclude?: string[];
  includeTag?: string[];
  excludeTag?: string[];
}

function withSourceOptions(command: Command): Command {
  return withTokenOptions(command)
    .option('--ssh-key-file <file>', 'a private key without a passphrase')
    .option('--known-hosts-file <file>', "the SSH server's keys")
    .option('--type <type>', 'git, folder, archive, oci, mcp-registry, catalog or skills-index (default: detected)')
    .option('--ref <ref>', 'a git branch, tag or commit')
    .option('--path <path>', 'only what is at or below this path')
    .option('--namespace <namespace>', 'a reverse-DNS namespace for entries that declare none')
    .option('--interval <duration>', 'time between syncs, such as 15m', durationInSeconds)
    .option('--include <glob>', 'only these names; repeat for more', repeated)
    .option('--exclude <glob>', 'not these names; repeat for more', repeated)
    .option('--include-tag <tag>', 'only these tags; repeat for more', repeated)
    .option('--exclude-tag <tag>', 'not these tags; repeat for more', repeated)
    .option(...WAIT);
}

async function changeOf(options: SourceOptions): Promise<Partial<NewSource>> {
  const { type, ref, path, namespace, interval, include, exclude, includeTag, excludeTag } = options;
  const hasFilter = [include, exclude, includeTag, excludeTag].some(Boolean);
  const filter: SourceFilter = { names: { include, exclude }, tags: { include: includeTag, exclude: excludeTag } };
  return {
    type,
    ref,
    path,
    namespace,
    intervalSeconds: interval,
    filter: hasFilter ? filter : undefined,
    credentials: await readCredentials(options),
  };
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

  withSourceOptions(source.command('add <name> <location>'))
    .description('add a source and sync it')
    .addHelpText('after', LOCATIONS)
    .action(
      action(async (session, name: string, location: string, options: SourceOptions) => {
        const { lastRun } = await session.client.addSource({
          ...(await changeOf(options)),
          name,
          location: toLocation(location),
        });
        if (lastRun) await follow(session, lastRun, options.wait);
      }),
    );

  withSourceOptions(source.command('update <name> [location]'))
    .description('change a source and sync it; filter options replace the whole filter')
    .option('--clear-filter', 'remove the filter')
    .action(
      action(
        async (
          session,
          name: string,
          location: string | undefined,
          options: SourceOptions & { clearFilter?: boolean },
        ) => {
          const change = {
            ...(await changeOf(options)),
            ...(options.clearFilter ? { filter: {} } : {}),
            location: location && toLocation(location),
          };
          const { lastRun } = await session.client.changeSource(name, change);
          if (lastRun) await follow(session, lastRun, options.wait);
        },
      ),
    );

  source
    .command('sync <name>')
    .description('sync a source now')
    .option('--force', 'read everything, even if the source says that nothing changed')
    .option(...WAIT)
    .action(
      action(async (session, name: string, { wait, force }: { wait?: boolean; force?: boolean }) =>
        follow(session, await session.client.syncSource(name, { force }), wait),
      ),
    );

  source
    .command('webhook <name>')
    .description('make the URL and secret for a push webhook; an earlier secret stops working')
    .action(
      action(async (session, name: string) =>
        session.print(await session.client.createWebhook(name), ({ url, secret }) =>
          fields({ URL: url, Secret: secret }),
        ),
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
        session.print(
          shown,
          ({ type, location, ref, path, select, namespace, filter, conditions, nextRunAt, runs }) => [
            ...fields({
              Type: type,
              Location: location,
              Ref: ref,
              Path: path,
              Only: select,
              Namespace: namespace,
              Filter: Object.keys(filter).length > 0 ? JSON.stringify(filter) : undefined,
              ...Object.fromEntries(
                conditions.map((each) => [`Is ${each.type}`, each.status ? 'yes' : `no: ${each.message ?? ''}`]),
              ),
              'Next sync': nextRunAt,
            }),
            '',
            ...table(
              runs.slice(0, 10),
              { STARTED: (r) => r.createdAt, TRIGGER: (r) => r.trigger, STATUS: (r) => r.status, RESULT: resultOf },
              'No runs yet.',
            ),
            ...describeProblems(runs.find(({ counts }) => counts)?.problems ?? []),
          ],
        );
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
