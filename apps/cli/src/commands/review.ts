import type { VersionDiff } from '@capstan/api';
import { collect } from '@capstan/client';
import { table } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { action } from '../session.js';

function describeDiff({ ref, from, to, files }: VersionDiff): string[] {
  const lines = files.flatMap(({ path, change, executable, patch, omitted }) => [
    '',
    `${change}: ${path}${executable === undefined ? '' : executable ? ' (now executable)' : ' (no longer executable)'}${omitted ? ` (${omitted.replace('-', ' ')}, not shown)` : ''}`,
    ...(patch?.trimEnd().split('\n').slice(2) ?? []),
  ]);
  return [`${ref}: ${from ?? 'nothing'} to ${to}`, ...(lines.length > 0 ? lines : ['No file differs.'])].map((line) =>
    printable(line.replaceAll('\t', '    ')),
  );
}

export function addReviewCommands(program: Command): void {
  program
    .command('diff <ref>')
    .description('compare two versions; by default the last admitted and the newest')
    .option('--from <version>', 'the earlier one')
    .option('--to <version>', 'the later one')
    .action(
      action(async (session, ref: string, { from, to }: { from?: string; to?: string }) =>
        session.print(await session.client.diff(ref, { from, to }), describeDiff),
      ),
    );

  const review = program.command('review').description('decide the versions that policy holds');
  review
    .command('list')
    .description('list held versions, oldest first')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.reviews()) }, ({ items }) =>
          table(
            items,
            {
              VERSION: (c) => `${c.ref}@${c.version}`,
              BECAUSE: (c) => c.reasons.map(({ message }) => message).join(' '),
            },
            'Nothing is held for review.',
          ),
        );
      }),
    );

  for (const decision of ['approve', 'reject'] as const) {
    review
      .command(`${decision} <ref>`)
      .description(decision === 'approve' ? 'admit a held version' : 'block a held version')
      .requiredOption('--reason <text>', 'why, for the journal')
      .action(
        action(async (session, ref: string, { reason }: { reason: string }) => {
          session.print(await session.client.review(ref, { decision, reason }), (item) =>
            printable(
              `${item.ref}@${item.version} is now ${item.admission === 'review' ? 'held only for its members' : item.admission}.`,
            ),
          );
        }),
      );
  }
}
