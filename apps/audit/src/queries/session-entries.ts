import type { AuditFilter } from '@capstan/api';
import { events } from '@capstan/events';
import type { auditProto } from '@capstan/grpc';
import type { Transaction } from '../database.js';
import { termOf } from '../log/terms.js';
import { Reader } from './reader.js';
import { parseBody } from './views.js';

const PAGE_ROWS = 200;

/** The events that say how gateway calls ended, by the id of each call's decision. */
async function completionsOf(prisma: Transaction, workspace: string, ids: string[]): Promise<Map<string, string>> {
  const rows = await prisma.$queryRaw<{ decisionId: string; body: string }[]>`
    SELECT "decisionId", body FROM entries
    WHERE workspace = ${workspace} AND "decisionId" = ANY(${ids}::text[]) AND body IS NOT NULL
      AND ${termOf('type', events.callCompleted.type)} = ANY(terms)`;
  return new Map(rows.map(({ decisionId, body }) => [decisionId, body]));
}

/** A session's entries in pages, oldest first. */
export async function* sessionEntries(
  prisma: Transaction,
  { workspace, sessionId, since, start, gatewayCalls }: auditProto.ReadSessionRequest,
): AsyncGenerator<auditProto.SessionEntry[]> {
  const reader = new Reader(prisma, workspace);
  const filter: AuditFilter = { sessionId, since, ...(gatewayCalls && { action: 'call_tool', outcome: 'allow' }) };
  for await (const rows of reader.matching(filter, { start, end: await reader.size(), isAscending: true }, PAGE_ROWS)) {
    const entries = rows.map(({ index, body }) => ({ index, event: body ?? '', completion: '' }));
    if (!gatewayCalls) {
      yield entries;
      continue;
    }
    const ids = rows.map(({ body }) => parseBody(body).id ?? '');
    const completions = await completionsOf(prisma, workspace, ids);
    yield entries
      .map((entry, at) => ({ ...entry, completion: completions.get(ids[at] ?? '') ?? '' }))
      .filter(({ completion }) => completion !== '');
  }
}
