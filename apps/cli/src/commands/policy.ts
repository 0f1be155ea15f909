import type { PolicyProblem } from '@capstan/api';
import { collect } from '@capstan/client';
import { hasCode } from '@capstan/errors';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { readTextFile } from '../input.js';
import { table } from '../output/table.js';
import { action, type Session } from '../session.js';

const DEFAULT_SET = 'default';

function describeProblems(file: string, problems: readonly PolicyProblem[]): string[] {
  return problems.map(({ line, column, severity, message }) =>
    printable(`${file}:${line}:${column}: ${severity}: ${message}`),
  );
}

async function push(session: Session, file: string, { name }: { name: string }): Promise<void> {
  try {
    session.print(
      await session.client.pushPolicies(name, await readTextFile(file)),
      ({ changed, version, policyIds, warnings }) => [
        ...describeProblems(file, warnings),
        `Policy set "${name}" ${changed ? 'is now in force as' : 'is unchanged at'} version ${version}, with ${plural(policyIds.length, 'policy', 'policies')}.`,
      ],
    );
  } catch (error) {
    if (!hasCode(error, 'invalid_policy') || session.options.json) throw error;
    for (const line of describeProblems(file, error.details.problems as PolicyProblem[])) session.progress.say(line);
    session.progress.say('Nothing was replaced.');
    session.refuse();
  }
}

async function validate(session: Session, file: string): Promise<void> {
  const { parsePolicies } = await import('@capstan/cedar-engine');
  const { policies, problems } = parsePolicies(await readTextFile(file), DEFAULT_SET);
  const valid = !problems.some(({ severity }) => severity === 'error');
  session.print({ valid, policyIds: policies.map(({ id }) => id), problems }, () => [
    ...describeProblems(file, problems),
    ...(valid ? [`Valid: ${plural(policies.length, 'policy', 'policies')}.`] : []),
  ]);
  if (!valid) session.refuse();
}

export function addPolicyCommands(program: Command): void {
  const policy = program.command('policy').description('manage Cedar policies');

  policy
    .command('push <file>')
    .description('replace a policy set, and return once it is in force')
    .option('--name <name>', 'the set to replace; "admission" holds the built-in rules', DEFAULT_SET)
    .action(action(push));

  policy.command('validate <file>').description('check a policy file, with no server').action(action(validate));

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
    .command('show [name]')
    .description("print a policy set's text")
    .action(
      action(async (session, name: string | undefined) => {
        session.print(await session.client.policySet(name ?? DEFAULT_SET), ({ text }) =>
          text.trimEnd().split('\n').map(printable),
        );
      }),
    );
}
