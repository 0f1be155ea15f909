import { collect } from '@capstan/client';
import { table } from '@capstan/terminal';
import type { Command } from 'commander';
import { action } from '../session.js';

export function addObligationCommands(program: Command): void {
  const obligation = program.command('obligation').description('duties that permits attached to actions');
  obligation
    .command('list')
    .description('list obligations, newest first')
    .option('--status <status>', 'open, overdue, fulfilled or withdrawn')
    .option('--assignee <subject>', "only one assignee's")
    .action(
      action(async (session, filter: { status?: string; assignee?: string }) =>
        session.print({ items: await collect(session.client.agents.obligations(filter)) }, ({ items }) =>
          table(
            items,
            {
              ID: (o) => o.id,
              STATUS: (o) => o.status,
              DUE: (o) => o.dueAt,
              ASSIGNEE: (o) => o.assignee,
              DUTY: (o) => o.duty,
            },
            'No obligations.',
          ),
        ),
      ),
    );
  obligation
    .command('fulfil <id>')
    .alias('fulfill')
    .description('say that a duty is done')
    .option('--note <text>', 'what was done')
    .action(
      action(async (session, id: string, { note }: { note?: string }) =>
        session.print(await session.client.agents.fulfil(id, note), () => 'Fulfilled.'),
      ),
    );
}
