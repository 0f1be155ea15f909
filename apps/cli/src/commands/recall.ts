import type { Exposure, Recall } from '@capstan/api';
import { collect } from '@capstan/client';
import { columns, table, usageError } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { action } from '../session.js';

function describeRecall({ id, ref, versions, containers, bundles, dependants = [], copiesOut }: Recall): string[] {
  return [
    `${id === undefined ? 'This would recall' : 'Recalled'} ${plural(versions.length, 'version')}:`,
    ...columns(
      [
        ...versions.map((each) => [each]),
        ...[...containers, ...bundles].map((each) => [each, 'holds one of them']),
        ...dependants.map((each) => [each, 'requires one of them']),
      ],
      {
        indent: '  ',
        whole: true,
      },
    ),
    printable(
      `${plural(copiesOut, 'copy is', 'copies are')} installed. See who has them: capstan exposure '${ref}'${id === undefined ? ' --all' : ''}`,
    ),
    ...(id === undefined ? [] : [`An admin can undo it: capstan recalls lift ${id} --reason TEXT`]),
  ];
}

function describeExposure({ versions, isRecalled, installs, uses, dependants = [], copiesOut }: Exposure): string[] {
  return [
    `Counting ${plural(versions.length, isRecalled ? 'recalled version' : 'version')}.`,
    ...(dependants.length > 0 ? [printable(`Required by ${dependants.join(', ')}.`)] : []),
    '',
    ...table(
      installs,
      {
        WHO: (i) => i.principal,
        MACHINE: (i) => i.machine,
        VERSION: (i) => i.version,
        INSTALLED: (i) => i.installedAt,
        STATE: (i) => i.state,
        WHERE: (i) => (i.foundAt ? `${i.path} (found at ${i.foundAt.join(', ')})` : i.path),
      },
      'Nobody installed it.',
    ),
    '',
    ...table(
      uses,
      { 'USED BY': (u) => u.principal, CALLS: (u) => u.count, FIRST: (u) => u.firstAt, LAST: (u) => u.lastAt },
      'No use is recorded.',
    ),
    '',
    `${plural(copiesOut, 'copy is', 'copies are')} still out.`,
  ];
}

export function addRecallCommands(program: Command): void {
  program
    .command('recall <ref>')
    .description('withdraw a version (REF@1.2.0), a range (REF@<2) or all (REF), everywhere')
    .option('--reason <text>', 'why; those who have it will read this')
    .option('--dry-run', 'only show what it would reach')
    .action(
      action(async (session, ref: string, { reason, dryRun }: { reason?: string; dryRun?: boolean }) => {
        if (reason === undefined && !dryRun) throw usageError('Say why with --reason, or look first with --dry-run.');
        session.print(await session.client.recall({ ref, reason: reason ?? 'A dry run.', dryRun }), describeRecall);
      }),
    );

  const recalls = program.command('recalls').description('list and undo recalls');
  recalls
    .command('list')
    .description('list recalls, newest first')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.recalls()) }, ({ items }) =>
          table(
            items,
            {
              ID: (r) => r.id,
              REF: (r) => r.ref,
              BY: (r) => r.createdBy,
              STATE: (r) => (r.liftedAt ? 'lifted' : 'in force'),
              OUT: (r) => r.copiesOut,
              REASON: (r) => r.reason,
            },
            'Nothing was ever recalled.',
          ),
        );
      }),
    );
  recalls
    .command('lift <id>')
    .description('undo a recall')
    .requiredOption('--reason <text>', 'why')
    .action(
      action(async (session, id: string, { reason }: { reason: string }) => {
        session.print(await session.client.liftRecall(id, reason), ({ ref }) =>
          printable(`The recall of ${ref} is lifted. "capstan install" brings its copies back.`),
        );
      }),
    );

  program
    .command('exposure <ref>')
    .description('who has a version, a range or all, who used it, and which copies are still out')
    .option('--all', 'count the good versions too, where some are recalled')
    .action(
      action(async (session, ref: string, { all }: { all?: boolean }) =>
        session.print(await session.client.exposure(ref, { all }), describeExposure),
      ),
    );
}
