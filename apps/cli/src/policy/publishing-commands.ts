import type { PolicyProblem, PolicySetInput, PushedPolicySet, Replay } from '@capstan/api';
import type { PolicyDraft } from '@capstan/client';
import { hasCode } from '@capstan/errors';
import { pointInTime, table, wholeNumber } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import { Option, type Command } from 'commander';
import { action, type Session } from '../session.js';
import { draftOf } from './draft.js';
import { DEFAULT_SET, describeProblems, readSetFiles, withSetFiles, type SetFiles } from './set-files.js';

interface SetOptions extends Omit<SetFiles, 'file'> {
  name: string;
  scope?: PolicySetInput['scope'];
  agent?: string;
}

const FLIPS_SHOWN = 30;

export function describePush({ name, changed, version, policyIds }: PushedPolicySet): string {
  return `Policy set "${name}" ${changed ? 'is now in force as' : 'is unchanged at'} version ${version}, with ${plural(policyIds.length, 'policy', 'policies')}.`;
}

/** Runs `work`. If the server rejects the policies, prints each problem with its file and line. */
async function withProblems(session: Session, files: SetFiles, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!hasCode(error, 'invalid_policy') || session.options.json) throw error;
    for (const line of describeProblems(files, error.details.problems as PolicyProblem[])) session.progress.say(line);
    session.progress.say('Nothing was replaced.');
    session.refuse();
  }
}

function push(session: Session, files: SetFiles, content: PolicyDraft, options: SetOptions): Promise<void> {
  return withProblems(session, files, async () => {
    const pushed = await session.client.pushPolicies(options.name, await draftOf(session, content, options));
    session.print(pushed, ({ warnings }) => [...describeProblems(files, warnings), describePush(pushed)]);
  });
}

async function importToolHive(
  session: Session,
  file: string,
  options: SetOptions & { dryRun?: boolean },
): Promise<void> {
  const [{ fromToolHive }, { readYamlFile }, { z }] = await Promise.all([
    import('@capstan/policy-evaluator'),
    import('../yaml-file.js'),
    import('zod'),
  ]);
  const { set, warnings } = fromToolHive(await readYamlFile(file, z.unknown()));
  for (const warning of warnings) session.progress.say(`Warning: ${warning}`);
  if (options.dryRun) session.print(set, ({ text }) => text.trimEnd().split('\n').map(printable));
  else await push(session, { file: `${file} (its policies, as --dry-run prints them)` }, set, options);
}

function describeReplay({ decisions, unchanged, flipped, masked, truncated, flips, principals }: Replay): string[] {
  const layout: Record<string, (flip: Replay['flips'][number]) => string | number> = {
    COUNT: (f) => f.count,
    CHANGE: (f) => `${f.from} → ${f.to}`,
    PRINCIPAL: (f) => f.principal,
    ACTION: (f) => f.action,
    RESOURCE: (f) => f.resource.slice(0, 60),
    BY: (f) => f.reasons.map(({ policyId }) => policyId).join(', '),
  };
  return [
    ...table(flips.slice(0, FLIPS_SHOWN), layout, 'No decision would change.'),
    ...(flips.length > FLIPS_SHOWN ? ['There are more: use --json.'] : []),
    '',
    `${plural(decisions, 'decision')}${truncated ? ' (only the newest: raise --limit)' : ''}: ${flipped} would flip, for ${plural(principals.length, 'principal')}; ${unchanged} would not; ${masked} could not be replayed because of masking.`,
  ];
}

function withSetOptions(command: Command): Command {
  return command
    .option('--name <name>', 'the set to replace; "admission" holds the built-in rules', DEFAULT_SET)
    .addOption(
      new Option('--scope <scope>', 'where it applies (default: as before, or workspace)').choices([
        'organisation',
        'workspace',
        'agent',
      ]),
    )
    .option('--agent <id>', 'apply it to this principal alone');
}

/** Adds the policy commands that send a set to the server. */
export function addPublishingCommands(policy: Command): void {
  withSetFiles(
    withSetOptions(policy.command('push <file>').description('replace a policy set, and return once it is in force')),
  ).action(
    action(async (session, file: string, options: SetOptions) =>
      push(session, { ...options, file }, await readSetFiles({ ...options, file }), options),
    ),
  );
  withSetOptions(policy.command('import <file>').description('push a ToolHive authorization file as a policy set'))
    .option('--dry-run', 'print its policies instead')
    .action(action(importToolHive));
  withSetFiles(
    withSetOptions(
      policy
        .command('replay <file>')
        .description('show which recorded decisions a draft would flip; nothing is pushed'),
    ),
  )
    .addOption(
      new Option('--since <time>', 'a duration such as 7d, or a date').argParser(pointInTime).default(undefined, '7d'),
    )
    .option('--limit <count>', 'the most decisions to read', wholeNumber)
    .action(
      action(
        async (
          session,
          file: string,
          { since = pointInTime('7d'), limit, ...options }: SetOptions & { since?: string; limit?: number },
        ) => {
          const files = { ...options, file };
          const draft = await draftOf(session, await readSetFiles(files), options);
          session.progress.update('Replaying');
          await withProblems(session, files, async () =>
            session.print(await session.client.replay(options.name, { ...draft, since, limit }), describeReplay),
          );
        },
      ),
    );
}
