import { collect } from '@capstan/client';
import { table, wholeNumber } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { action } from '../session.js';

export function addDeadLetterCommands(program: Command): void {
  const deadLetters = program.command('dead-letter').description('events that a consumer kept failing on');
  deadLetters
    .command('list')
    .description('list dead letters')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.audit.deadLetters()) }, ({ items }) =>
          table(
            items,
            { ID: (d) => d.id, CONSUMER: (d) => d.consumer, EVENT: (d) => d.subject, ERROR: (d) => d.error },
            'No dead letters.',
          ),
        );
      }),
    );
  deadLetters
    .command('replay')
    .description('send a dead letter back to its consumer')
    .argument('<id>', 'from the list', wholeNumber)
    .action(
      action(async (session, id: number) =>
        session.print(
          await session.client.audit.replayDeadLetter(id),
          ({ consumer }) => `Sent to ${printable(consumer)}.`,
        ),
      ),
    );
}
