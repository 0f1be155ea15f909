import type { AuditEntry, AuditFilter } from '@capstan/api';
import { toExportLine } from '@capstan/merkle-log';
import { canonicalJson } from '@capstan/text';
import type { Journal } from '../log/journal.js';
import { outcomeOf } from '../log/terms.js';
import type { Reader, Row } from './reader.js';
import { toAuditEntry } from './views.js';

const toLines = (rows: Parameters<typeof toExportLine>[0][]): string =>
  rows.map((row) => `${toExportLine(row)}\n`).join('');

/**
 * Exports every entry, with the signed checkpoint on the last line. If entries are pruned meanwhile, the export
 * continues to the entry that records the pruning, so that it still verifies.
 */
export async function* wholeLog(journal: Journal, reader: Reader, workspace: string): AsyncGenerator<string> {
  let held: Row[] = [];
  for (let [start, head] = [0, await journal.head(workspace)]; ;) {
    for await (const rows of reader.all(start, head.size)) {
      if (held.length > 0) yield toLines(held);
      held = rows;
    }
    const now = await journal.head(workspace);
    const { note, handovers } = head;
    if (now.pruned === head.pruned) {
      yield toLines(held.map((row) => (row === held.at(-1) ? { ...row, head: { note, handovers } } : row)));
      return;
    }
    [start, head] = [head.size, now];
  }
}

async function* pagesOf(reader: Reader, filter: AuditFilter): AsyncGenerator<Row[]> {
  yield* reader.matching(filter, { start: 0, end: await reader.size(), isAscending: true });
}

export async function* jsonLines(reader: Reader, filter: AuditFilter): AsyncGenerator<string> {
  for await (const rows of pagesOf(reader, filter)) yield toLines(rows);
}

interface Described {
  principal?: { id?: unknown };
  principalId?: unknown;
  action?: unknown;
  policyVersion?: unknown;
}

const COLUMNS: Record<string, (entry: AuditEntry, data: Described) => unknown> = {
  index: ({ index }) => index,
  time: ({ time }) => time,
  type: ({ type }) => type,
  actor: ({ actor }) => actor,
  principal: (_, { principal, principalId }) => principal?.id ?? principalId,
  action: (_, { action }) => action,
  subject: ({ subject }) => subject,
  outcome: ({ data }) => outcomeOf(data),
  policyVersion: (_, { policyVersion }) => policyVersion,
  decisionId: ({ decisionId }) => decisionId,
  traceId: ({ traceId }) => traceId,
  id: ({ id }) => id,
  data: ({ data }) => data,
};

/** Formats a CSV cell: quoted, and with an apostrophe before whatever a spreadsheet would take for a formula. */
export function toCell(value: unknown): string {
  if (value === undefined || typeof value === 'number') return String(value ?? '');
  const text = (typeof value === 'string' ? value : canonicalJson(value)).replaceAll('\0', '\uFFFD');
  return `"${text.replace(/^(?=[\t\r\n]|\s*[=+@＝＋＠－-])/, "'").replaceAll('"', '""')}"`;
}

export async function* csv(reader: Reader, filter: AuditFilter): AsyncGenerator<string> {
  // The byte order mark tells Excel that this is UTF-8.
  yield `\uFEFF${Object.keys(COLUMNS).join()}\r\n`;
  const toRecord = (entry: AuditEntry): string =>
    `${Object.values(COLUMNS)
      .map((pick) => toCell(pick(entry, entry.data ?? {})))
      .join()}\r\n`;
  for await (const rows of pagesOf(reader, filter)) yield rows.map(toAuditEntry).map(toRecord).join('');
}
