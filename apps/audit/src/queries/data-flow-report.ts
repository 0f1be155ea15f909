import { loadGrammars } from '@capstan/action-facts';
import type { DataFlowReport, DataFlowReportQuery } from '@capstan/api';
import { events, type DataOf } from '@capstan/events';
import { timeSlices } from '@capstan/runtime';
import { truncate } from '@capstan/text';
import type { Transaction } from '../database.js';
import { laneOf } from '../log/rows.js';
import { isDataFlowRule, OBSERVED_FLOW, termOf } from '../log/terms.js';
import { destinationsOf } from './destinations.js';
import { Reader } from './reader.js';
import { within } from './summaries.js';
import { parseBody } from './views.js';

type Recorded = DataOf<typeof events.decisionMade>;
type Period = Pick<DataFlowReport, 'since' | 'until'>;

const WEEK_MS = 7 * 86_400_000;
const MAX_CALLS = 100_000;
const MAX_LISTED = 200;
const MAX_LINKS = 5;
const { type } = events.decisionMade;

/** Counts distinct calls and sessions under each name. One tool call can have several decisions. */
class Groups {
  private readonly members = new Map<string, { calls: Set<string>; sessions: Set<string> }>();

  add(names: string[], callId: string, sessionId: string): void {
    for (const name of names.map((each) => truncate(each, 300))) {
      const group = this.members.get(name) ?? { calls: new Set(), sessions: new Set() };
      this.members.set(name, { calls: group.calls.add(callId), sessions: group.sessions.add(sessionId) });
    }
  }

  largestFirst(): DataFlowReport['rules'] {
    return Array.from(this.members, ([name, { calls, sessions }]) => ({
      name,
      calls: calls.size,
      sessions: sessions.size,
      sessionIds: [...sessions].slice(0, MAX_LINKS),
    })).sort((a, b) => b.calls - a.calls);
  }
}

async function seenIn(prisma: Transaction, workspace: string, period: Period): Promise<DataFlowReport['seen']> {
  const notCalls = ['return_result', 'call_model'].map((action) => termOf('action', action));
  // Only the first decision of a tool call has no "decisionId".
  const [totals] = await prisma.$queryRaw<[DataFlowReport['seen']]>`
    SELECT count(DISTINCT term)::float8 AS sessions, count(*) FILTER (WHERE "decisionId" IS NULL)::float8 AS calls
    FROM entries, unnest(terms) AS term
    WHERE ${within(workspace, { ...period, type })} AND starts_with(term, 'sessionId:') AND NOT terms && ${notCalls}::text[]`;
  return totals;
}

/** What the `data-flow` pack would have held or denied in a period, had it been enforced. */
export async function dataFlowReportOf(
  prisma: Transaction,
  workspace: string,
  query: DataFlowReportQuery,
): Promise<DataFlowReport> {
  const { until = new Date().toISOString(), since = new Date(Math.max(Date.parse(until) - WEEK_MS, 0)).toISOString() } =
    query;
  const [rules, principals, destinations] = [new Groups(), new Groups(), new Groups()];
  const sessions = new Map<string, DataFlowReport['sessions'][number]>();
  const calls = new Set<string>();
  function add(body: string | null): void {
    const { time = '', data: given } = parseBody(body);
    const data = given as Recorded | undefined;
    if (data?.sessionId === undefined) return;
    const { sessionId: id, session: name, decisionId, callId = decisionId, observed, delegation } = data;
    const principal = delegation?.chain[0] ?? data.principal.id;
    rules.add(observed?.reasons.map(({ policyId }) => policyId).filter(isDataFlowRule) ?? [], callId, id);
    principals.add([principal], callId, id);
    destinations.add(destinationsOf(data), callId, id);
    const session = sessions.get(id) ?? { id, name, principal, calls: 0, decisionId, time };
    if (!calls.has(callId)) session.calls++;
    sessions.set(id, session);
    calls.add(callId);
  }

  await loadGrammars();
  const reader = new Reader(prisma, workspace);
  const range = { start: 0, end: await reader.size(), isAscending: false };
  for await (const rows of reader.matching({ type, since, until, observed: OBSERVED_FLOW }, range)) {
    await timeSlices.map(laneOf(workspace), rows, ({ body }) => calls.size < MAX_CALLS && add(body));
    if (calls.size === MAX_CALLS) break;
  }

  let truncated = calls.size === MAX_CALLS;
  function listed<Item>(items: Item[]): Item[] {
    truncated ||= items.length > MAX_LISTED;
    return items.slice(0, MAX_LISTED);
  }
  return {
    since,
    until,
    seen: await seenIn(prisma, workspace, { since, until }),
    held: { sessions: sessions.size, calls: calls.size },
    rules: listed(rules.largestFirst()),
    principals: listed(principals.largestFirst()),
    destinations: listed(destinations.largestFirst()),
    sessions: listed([...sessions.values()].sort((a, b) => b.calls - a.calls)),
    truncated,
  };
}
