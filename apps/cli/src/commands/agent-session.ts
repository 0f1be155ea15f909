import type { AgentSessionQuery, CompositeDraftQuery, DataFlowReportQuery, Page } from '@capstan/api';
import { collect, type Paginated } from '@capstan/client';
import { CapstanError } from '@capstan/errors';
import { pointInTime, table, usageError, wholeNumber } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import {
  describeMarkingCalls,
  describeReport,
  describeSession,
  describeTimeline,
  labelsOf,
} from '../agent-sessions/describe.js';
import { writeOutput } from '../output-file.js';
import { action, type Session } from '../session.js';

interface Paging {
  limit: number;
  all?: boolean;
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const MORE = 'There are more: use --limit or --all.';

const withPaging = (command: Command): Command =>
  command.option('--limit <count>', 'how many', wholeNumber, 100).option('--all', 'every one');

const pageOf = async <Item>(items: Paginated<Item>, { limit, all }: Paging): Promise<Page<Item>> =>
  all ? { items: await collect(items) } : items.page({ limit });

/** The id of the session that has the given id or name. Harnesses name their sessions by UUIDs too. */
async function idOf({ client: { sessions } }: Session, given: string): Promise<string> {
  // The id comes first, or a principal could hide a session by naming another after it.
  if (UUID.test(given)) {
    const found = await sessions.show(given).catch((error: unknown) => {
      if (error instanceof CapstanError && ['not_found', 'invalid_request'].includes(error.code)) return undefined;
      throw error;
    });
    if (found) return found.id;
  }
  const { items } = await sessions.list({ name: given }).page({ limit: 10 });
  const [only, other] = items;
  if (!only) throw new CapstanError('not_found', `No session has the id or the name "${given}".`);
  if (!other) return only.id;
  const choices = items.map(({ id, principal }) => `${id} (${principal})`).join(', ');
  throw usageError(`Several sessions have the name "${given}". Give an id: ${choices}.`);
}

async function list(
  session: Session,
  { limit, all, ...filter }: Paging & Pick<AgentSessionQuery, 'principal' | 'name' | 'label'>,
): Promise<void> {
  session.print(await pageOf(session.client.sessions.list(filter), { limit, all }), ({ items, nextCursor }) => [
    ...table(
      items,
      {
        ID: (s) => s.id,
        PRINCIPAL: (s) => s.principal,
        'LAST CALL': (s) => s.lastSeenAt,
        CALLS: (s) => s.calls,
        LABELS: labelsOf,
        NAME: (s) => s.name,
      },
      'No sessions.',
    ),
    ...(nextCursor ? [MORE] : []),
  ]);
}

async function show(session: Session, given: string, paging: Paging): Promise<void> {
  const [{ sessions }, id] = [session.client, await idOf(session, given)];
  const [detail, timeline] = await Promise.all([sessions.show(id), pageOf(sessions.timeline(id), paging)]);
  session.print({ ...detail, timeline }, () => [
    ...describeSession(detail),
    ...describeMarkingCalls('Where its labels came from', detail.markingCalls),
    '',
    'Timeline',
    ...describeTimeline(timeline.items),
    ...(timeline.nextCursor ? [MORE] : []),
  ]);
}

async function draft(
  session: Session,
  given: string,
  { output, ...query }: Partial<CompositeDraftQuery> & { output?: string },
): Promise<void> {
  const drafted = await session.client.sessions.draft(await idOf(session, given), query);
  const { yamlLinesOf } = await import('../yaml-file.js');
  const lines = [
    `# A draft for the gateway ${drafted.gateway}. Review it, add it to that gateway's file, and run "capstan gateway set".`,
    ...drafted.notes.map((note) => `# ${note}`),
    ...yamlLinesOf({ composites: [drafted.composite] }),
  ];
  if ((output ?? '-') === '-') session.print(drafted, () => lines.map(printable));
  else await writeOutput(session, output, [`${lines.join('\n')}\n`]);
}

export function addAgentSessionCommands(program: Command): void {
  const command = program.command('session').description("look into agents' sessions and their labels");
  withPaging(command.command('list').description('list sessions, newest first'))
    .option('--principal <id>', 'whose')
    .option('--name <name>', 'as the caller or the harness named it')
    .option('--label <label>', 'that have this label, enforced or observed')
    .action(action(list));
  withPaging(
    command.command('show <session>').description('show a session, by its id or name, with its timeline'),
  ).action(action(show));
  command
    .command('clear <session> <label>')
    .description("take a label off someone else's session")
    .requiredOption('--reason <text>', 'why, for the journal')
    .action(
      action(async (session, given: string, label: string, { reason }: { reason: string }) =>
        session.print(
          await session.client.sessions.clear(await idOf(session, given), { label, reason }),
          describeSession,
        ),
      ),
    );
  command
    .command('report')
    .description('sum up what the data-flow pack would have held while it was observed')
    .option('--since <time>', 'a duration such as 30d, or a date (default: a week before the end)', pointInTime)
    .option('--until <time>', 'the same; not included', pointInTime)
    .action(
      action(async (session, period: DataFlowReportQuery) =>
        session.print(await session.client.sessions.report(period), describeReport),
      ),
    );
  command
    .command('draft <session>')
    .description("draft a composite tool from a session's gateway calls, for review")
    .option('--name <name>', "the tool's name (default: draft)")
    .option('--gateway <name>', 'needed if the session called more than one')
    .option('-o, --output <file>', 'default: standard output')
    .action(action(draft));
}
