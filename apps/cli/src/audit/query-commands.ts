import { setTimeout as sleep } from 'node:timers/promises';
import type { AuditCountsQuery, AuditEntry, AuditFilter } from '@capstan/api';
import { collect, linesOf } from '@capstan/client';
import { hasCode } from '@capstan/errors';
import { columns, durationInSeconds, pointInTime, table, usageError, wholeNumber } from '@capstan/terminal';
import { printable } from '@capstan/text';
import { Option, type Command } from 'commander';
import { writeOutput } from '../output-file.js';
import { action, type Session } from '../session.js';
import { toHtml, toMarkdown } from './report.js';

const OUTPUT = ['-o, --output <file>', 'default: standard output'] as const;

function describeEvent({ type, data }: AuditEntry): string {
  const { action, outcome } = (data ?? {}) as { action?: string; outcome?: string };
  return type.replace(/^capstan\./, '') + (action && outcome ? ` (${action}: ${outcome})` : '');
}

const LAYOUT: Record<string, (entry: AuditEntry) => string | number | undefined> = {
  '#': (e) => e.index,
  TIME: (e) => e.time,
  ACTOR: (e) => e.actor,
  EVENT: describeEvent,
  SUBJECT: (e) => e.subject,
};

const withPeriod = (command: Command): Command =>
  command
    .option('--since <time>', 'a duration such as 7d, or a date', pointInTime)
    .option('--until <time>', 'the same; not included', pointInTime);

const withFilters = (command: Command): Command =>
  withPeriod(command)
    .option('--type <type>', 'such as capstan.policy.decision.made')
    .option('--actor <actor>', 'who acted, or whom a decision is about')
    .option('--action <action>', 'such as call_tool')
    .option('--outcome <outcome>', 'such as deny or blocked')
    .option('--capability <ref>', 'with or without its namespace and version')
    .option('--policy <id>', 'behind a reason or a warning')
    .option('--control <id>', 'such as CM-7')
    .option('--subject <subject>', 'such as a tool or a source')
    .option('--decision-id <id>', 'the entries of one decision, and of its tool call')
    .option('--session-id <id>', "the entries of one agent's session")
    .option('--trace-id <id>', 'the entries of one trace');

async function list(
  session: Session,
  { all, limit, ...filter }: AuditFilter & { limit: number; all?: boolean },
): Promise<void> {
  const { audit } = session.client;
  const page = all ? { items: await collect(audit.entries(filter)) } : await audit.page({ ...filter, limit });
  session.print(page, ({ items, nextCursor }) => [
    ...table(items, LAYOUT, 'No entries.'),
    ...(nextCursor ? ['There are more: use --limit or --all.'] : []),
  ]);
}

async function tail(session: Session, filter: AuditFilter): Promise<void> {
  const position: { after?: number } = {};
  for (;;) {
    try {
      for await (const entry of session.client.audit.tail(filter, position))
        session.print(entry, () => columns([Object.values(LAYOUT).map((cell) => cell(entry))]));
    } catch (error) {
      if (!hasCode(error, 'unavailable') || position.after === undefined) throw error;
      session.progress.update('Reconnecting');
    }
    await sleep(1000);
  }
}

async function* asOneDocument(lines: AsyncIterable<string>): AsyncGenerator<string> {
  let lead = '{"items":[\n';
  for await (const line of lines) {
    yield lead + line;
    lead = ',\n';
  }
  yield `${lead.replace(',\n', '\n')}]}\n`;
}

async function* forTerminal(lines: AsyncIterable<string>): AsyncGenerator<string> {
  for await (const line of lines) yield `${printable(line.trim())}\n`;
}

function exportEntries(
  session: Session,
  { output, format, ...filter }: AuditFilter & { output?: string; format?: string },
): Promise<void> {
  const isCsv = format === undefined ? /\.csv$/i.test(output ?? '') : format === 'csv';
  const chunks = session.client.audit.export({ ...filter, format: isCsv ? 'csv' : 'jsonl' });
  if (output !== undefined && output !== '-') return writeOutput(session, output, chunks);
  if (session.options.json && isCsv) throw usageError('With --json, CSV needs --output.');
  return writeOutput(
    session,
    output,
    session.options.json
      ? asOneDocument(linesOf(chunks))
      : process.stdout.isTTY
        ? forTerminal(linesOf(chunks))
        : chunks,
  );
}

async function report(
  session: Session,
  { output, format, ...period }: Pick<AuditFilter, 'since' | 'until'> & { output?: string; format?: string },
): Promise<void> {
  const summary = await session.client.audit.report(period);
  const isHtml = format === undefined ? /\.html?$/i.test(output ?? '') : format === 'html';
  const text =
    session.options.json && (output ?? '-') === '-'
      ? `${JSON.stringify(summary)}\n`
      : isHtml
        ? toHtml(summary)
        : toMarkdown(summary);
  await writeOutput(session, output, [text]);
}

async function writeSchemas(session: Session, folder: string): Promise<void> {
  const [{ asyncApiDocument, eventSchemas }, { mkdir, writeFile }] = await Promise.all([
    import('@capstan/events'),
    import('node:fs/promises'),
  ]);
  const documents = Object.entries({ asyncapi: asyncApiDocument(), ...eventSchemas() });
  await mkdir(folder, { recursive: true });
  for (const [name, document] of documents)
    await writeFile(`${folder}/${name}.json`, `${JSON.stringify(document, null, 2)}\n`);
  session.print({ folder, files: documents.map(([name]) => `${name}.json`) }, ({ files }) =>
    printable(`Wrote ${files.length} files to ${folder}`),
  );
}

export function addQueryCommands(audit: Command): void {
  withFilters(audit.command('list').description('list entries, newest first'))
    .option('--limit <count>', 'how many entries', wholeNumber, 100)
    .option('--all', 'every entry')
    .action(action(list));
  audit
    .command('show <decision>')
    .description('show why a decision went as it did; your own needs no role')
    .action(
      action(async (session, id: string) =>
        session.print(
          await session.client.audit.decision(id),
          ({ outcome, time, principal, action: name, resource, reasons, warnings, sessionId }) => [
            printable(`${outcome}: ${principal.id} asked to ${name} ${resource.id} at ${time}`),
            ...columns(
              [...reasons, ...warnings].map(({ policyId, message }) => [policyId, message]),
              { indent: '  ', whole: true },
            ),
            ...(sessionId === undefined ? [] : [`It is in the session ${sessionId}.`]),
          ],
        ),
      ),
    );
  withFilters(
    audit.command('tail').description('print new entries as they come; with --json, one on each line'),
  ).action(action(tail));
  withFilters(audit.command('counts').description('count entries over time'))
    .option('--interval <duration>', 'default: 1h', durationInSeconds)
    .addOption(
      new Option('--by <field>').choices(['outcome', 'type', 'action', 'actor', 'capability', 'policy', 'control']),
    )
    .action(
      action(async (session, { interval, ...query }: Partial<AuditCountsQuery> & { interval?: number }) =>
        session.print(await session.client.audit.counts({ ...query, intervalSeconds: interval }), ({ items }) =>
          table(
            items,
            { FROM: (c) => c.time, COUNT: (c) => c.count, [query.by?.toUpperCase() ?? '']: (c) => c.value ?? '' },
            'No entries.',
          ),
        ),
      ),
    );
  withFilters(
    audit
      .command('export')
      .description('stream entries, oldest first; JSON Lines with no filter can be verified offline'),
  )
    .addOption(new Option('--format <format>', "default: by the file's ending, else jsonl").choices(['jsonl', 'csv']))
    .option(...OUTPUT)
    .action(action(exportEntries));
  withPeriod(audit.command('report').description('sum up a period by control'))
    .addOption(
      new Option('--format <format>', "default: by the file's ending, else markdown").choices(['markdown', 'html']),
    )
    .option(...OUTPUT)
    .action(action(report));
  audit
    .command('schemas <folder>')
    .description("write the events' AsyncAPI document and JSON Schemas, with no server")
    .action(action(writeSchemas));
}
