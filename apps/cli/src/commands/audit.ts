import type { AuditEntry } from '@capstan/api';
import { collect } from '@capstan/client';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { wholeNumber } from '../input.js';
import { table } from '../output/table.js';
import { action, type Session } from '../session.js';
import { verifyJournal, type VerifyOptions } from '../verify-journal.js';

interface ListOptions {
  decisionId?: string;
  type?: string;
  subject?: string;
  actor?: string;
  traceId?: string;
  limit: number;
  all?: boolean;
}

function describeEvent({ type, data }: AuditEntry): string {
  const { action, outcome } = (data ?? {}) as { action?: string; outcome?: string };
  return type.replace(/^capstan\./, '') + (action && outcome ? ` (${action}: ${outcome})` : '');
}

async function list(session: Session, { all, limit, ...filter }: ListOptions): Promise<void> {
  const page = all
    ? { items: await collect(session.client.auditEntries(filter)) }
    : await session.client.auditPage({ ...filter, limit });
  session.print(page, ({ items, nextCursor }) => [
    ...table(
      items,
      {
        '#': (e) => e.index,
        TIME: (e) => e.time,
        ACTOR: (e) => e.actor,
        EVENT: describeEvent,
        SUBJECT: (e) => e.subject,
      },
      'No entries.',
    ),
    ...(nextCursor ? ['There are more: use --limit or --all.'] : []),
  ]);
}

async function verify(session: Session, options: VerifyOptions): Promise<void> {
  const result = await verifyJournal(session, options);
  session.print(result, () => {
    if (!result.ok) return `The journal does NOT verify. ${printable(result.problem)}`;
    return [
      `The journal verifies: ${plural(result.size, 'entry', 'entries')} under the signed root ${result.root}`,
      result.extendsSaved
        ? 'It extends the checkpoint saved by the last check.'
        : `Saved the checkpoint, and the key ${printable(result.verifierKey)}`,
    ];
  });
  if (!result.ok) session.refuse();
}

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('read and verify the journal');

  audit
    .command('list')
    .description('list entries, newest first')
    .option('--decision-id <id>', 'the entries of one decision')
    .option('--type <type>', 'such as capstan.policy.decision.made')
    .option('--subject <subject>', 'such as a reference or a source')
    .option('--actor <actor>', 'such as Client:admin')
    .option('--trace-id <id>', 'the entries of one trace')
    .option('--limit <count>', 'how many entries', wholeNumber, 100)
    .option('--all', 'every entry')
    .action(action(list));

  audit
    .command('verify')
    .description('recompute the journal, and check that it extends what the last check saw')
    .option('--key <verifier key>', "the key to trust (default: the one saved, or at first the server's)")
    .option('--reset', 'forget the saved key and checkpoint, as after a new installation')
    .action(action(verify));

  const deadLetters = program.command('dead-letters').description('events that a consumer kept failing on');
  deadLetters
    .command('list')
    .description('list dead letters')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.deadLetters()) }, ({ items }) =>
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
        session.print(await session.client.replayDeadLetter(id), ({ consumer }) => `Sent to ${printable(consumer)}.`),
      ),
    );
}
