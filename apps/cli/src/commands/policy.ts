import type { Mode, ModeChange, Modes, PolicyDiff, PolicySet } from '@capstan/api';
import { collect } from '@capstan/client';
import { table, usageError, wholeNumber } from '@capstan/terminal';
import { printable } from '@capstan/text';
import { Argument, Option, type Command } from 'commander';
import { addAuthoringCommands } from '../policy/authoring-commands.js';
import { addPublishingCommands, describePush } from '../policy/publishing-commands.js';
import { DEFAULT_SET } from '../policy/set-files.js';
import { action, type Session } from '../session.js';

const linesOf = (text: string): string[] => text.trimEnd().split('\n').map(printable);
const scopeOf = ({ scope, agent }: Pick<PolicySet, 'scope' | 'agent'>): string =>
  agent === undefined ? scope : `agent ${agent}`;

function describeDiff({ name, from, to, patch, ...ids }: PolicyDiff): string[] {
  const changes = Object.entries(ids).flatMap(([change, list]) =>
    list.length > 0 ? `${change}: ${list.join(', ')}` : [],
  );
  return linesOf([`${name}: version ${from} to ${to}`, ...changes, patch || 'Nothing differs.'].join('\n'));
}

function describeModes({ workspace, packs, rules }: Modes): string[] {
  const rows = [
    ['workspace', workspace],
    ...Object.entries(packs).map(([id, mode]) => [`pack ${id}`, mode]),
    ...Object.entries(rules).map(([id, mode]) => [`rule ${id}`, mode]),
  ];
  return table(rows, { WHAT: (row) => row[0], MODE: (row) => row[1] }, '');
}

async function setMode(
  session: Session,
  given: Mode | 'default' | undefined,
  target: { rule?: string; pack?: string; workspace?: boolean },
): Promise<void> {
  if (given === undefined) {
    session.print(await session.client.modes(), describeModes);
    return;
  }
  const mode = given === 'default' ? null : given;
  const { rule, pack, workspace } = target;
  if (!(rule ?? pack ?? workspace)) throw usageError('Say what to switch: --rule ID, --pack ID or --workspace.');
  if (workspace && mode === 'off') throw usageError('A workspace can be enforced or observed, but not off.');
  const change: ModeChange = {
    workspace: workspace ? (mode === 'observe' ? mode : 'enforce') : undefined,
    packs: pack === undefined ? undefined : { [pack]: mode },
    rules: rule === undefined ? undefined : { [rule]: mode },
  };
  session.print(await session.client.setModes(change), describeModes);
}

async function exportSet(
  session: Session,
  name: string | undefined,
  { format, at }: { format: string; at?: number },
): Promise<void> {
  const set = await session.client.policySet(name ?? DEFAULT_SET, at);
  if (format === 'toolhive') {
    const [{ toToolHive }, { yamlLinesOf }] = await Promise.all([
      import('@capstan/policy-evaluator'),
      import('../yaml-file.js'),
    ]);
    const { config, warnings } = toToolHive(set);
    for (const warning of warnings) session.progress.say(`Warning: ${warning}`);
    session.print(config, () => yamlLinesOf(config));
    return;
  }
  const text =
    format === 'entities'
      ? JSON.stringify(set.entities ?? [], null, 2)
      : format === 'schema'
        ? (set.schema ?? '')
        : set.text;
  // Escape control characters only for a terminal, so that a redirect gets the exact text.
  session.print(set, () => (process.stdout.isTTY ? linesOf(text) : text.replace(/\n$/, '')));
}

export function addPolicyCommands(program: Command): void {
  const policy = program.command('policy').description('write, test and manage Cedar policies');
  addAuthoringCommands(policy);
  addPublishingCommands(policy);

  policy
    .command('list')
    .description('list the policy sets in force')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.policySets()) }, ({ items }) =>
          table(
            items,
            {
              NAME: (s) => s.name,
              SCOPE: scopeOf,
              VERSION: (s) => s.version,
              POLICIES: (s) => s.policyIds.length,
              'PUSHED BY': (s) => s.pushedBy ?? 'built in',
            },
            'No policy sets.',
          ),
        );
      }),
    );
  policy
    .command('export [name]')
    .alias('show')
    .description('print a policy set')
    .addOption(
      new Option('--format <format>', 'its Cedar text, a ToolHive authorization file, or one of its parts')
        .choices(['cedar', 'toolhive', 'entities', 'schema'])
        .default('cedar'),
    )
    .option('--at <version>', 'an earlier version', wholeNumber)
    .action(action(exportSet));
  policy
    .command('history [name]')
    .description("list a set's versions")
    .action(
      action(async (session, name: string | undefined) => {
        session.print({ items: await collect(session.client.policyVersions(name ?? DEFAULT_SET)) }, ({ items }) =>
          table(
            items,
            { VERSION: (s) => s.version, SCOPE: scopeOf, PUSHED: (s) => s.pushedAt, BY: (s) => s.pushedBy },
            'Nothing has been pushed to this set.',
          ),
        );
      }),
    );
  policy
    .command('diff [name]')
    .description('compare two versions of a set; by default the last two')
    .option('--from <version>', 'the earlier one', wholeNumber)
    .option('--to <version>', 'the later one', wholeNumber)
    .action(
      action(async (session, name: string | undefined, range: { from?: number; to?: number }) =>
        session.print(await session.client.policyDiff(name ?? DEFAULT_SET, range), describeDiff),
      ),
    );
  policy
    .command('rollback [name]')
    .description('push an earlier version again')
    .option('--to <version>', 'default: the one before', wholeNumber)
    .action(
      action(async (session, name: string | undefined, { to }: { to?: number }) =>
        session.print(await session.client.rollBackPolicies(name ?? DEFAULT_SET, to), describePush),
      ),
    );
  policy
    .command('packs [pack]')
    .description("list the built-in rules, or print one pack's Cedar text")
    .action(
      action(async (session, id: string | undefined) => {
        const items = (await collect(session.client.packs())).filter((pack) => id === undefined || pack.id === id);
        if (items.length === 0)
          throw usageError(`There is no pack "${id ?? ''}". "capstan policy packs" lists their rules.`);
        const rules = items.flatMap((pack) => pack.rules);
        session.print({ items }, () =>
          id === undefined
            ? table(
                rules,
                { RULE: (r) => r.id, EFFECT: (r) => r.effect, MODE: (r) => r.mode, REASON: (r) => r.reason },
                '',
              )
            : linesOf(rules.map(({ text }) => text).join('\n')),
        );
      }),
    );
  policy
    .command('mode')
    .description('enforce, observe or switch off a rule, a pack or the workspace; alone, show what is switched')
    .addArgument(new Argument('[mode]').choices(['enforce', 'observe', 'off', 'default']))
    .option('--rule <id>', "a pack's rule, or a policy's @id")
    .option('--pack <id>', 'a built-in pack')
    .option('--workspace', "everything but the organisation's policies, admission and the guards")
    .action(action(setMode));
}
