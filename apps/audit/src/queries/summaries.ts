import type { AuditCount, AuditCountsQuery, AuditFilter, AuditReport, Exposure } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import type { Transaction } from '../database.js';
import { Prisma } from '../generated/client.js';
import { BLOCK } from '../log/postings.js';
import { LOADED_TERM, termOf } from '../log/terms.js';
import { conditionOf } from './reader.js';

const MAX_COUNTS = 10_000;

/** The NIST SP 800-53 controls that an event is evidence for by its type, beside a decision's own `@control` mappings. */
const CONTROLS_BY_TYPE: [RegExp, string][] = [
  [/\.policy\.key\./, 'AC-2'],
  [/\.decision\.made$|\.approval\./, 'AC-3'],
  [/\.sign-in\.failed$/, 'AC-7'],
  [/\.audit\.(?:key|sink)\./, 'AU-9'],
  [/\.journal\.pruned$/, 'AU-11'],
  [/\.set\.pushed$|\.(?:modes|guards|source|registry|gateway)\.(?:changed|added|removed)$/, 'CM-3'],
  [/\.version\.(?:admitted|held|blocked|reviewed)$/, 'CM-7'],
  [/\.install\./, 'CM-11'],
  [/\.lockout\.|\.recall(?:ed$|\.)/, 'IR-4'],
  [/\.scanner\./, 'RA-5'],
];

/** The SQL condition for a filter, which also skips the full blocks that lie wholly before its period. */
export function within(workspace: string, filter: AuditFilter): Prisma.Sql {
  return Prisma.sql`${conditionOf(workspace, filter)} AND index >= (
    SELECT coalesce(min(block) FILTER (WHERE latest >= ${filter.since ?? '-infinity'}::timestamptz), max(block) + 1, 0)::bigint * ${BLOCK}
    FROM postings WHERE term = '' AND workspace = ${workspace})`;
}

export async function countsOf(
  prisma: Transaction,
  workspace: string,
  { intervalSeconds, by, ...filter }: AuditCountsQuery,
): Promise<AuditCount[]> {
  const prefix = by === undefined ? 'type:' : `${by}:`;
  // A capability has a term for each of its spellings, and only the full one without a version counts.
  const shape = by === 'capability' ? Prisma.sql`AND term ~ '^capability:[a-z-]+:[^@]*$'` : Prisma.empty;
  const rows = await prisma.$queryRaw<{ time: Date; value: string | null; count: number }[]>`
    SELECT date_bin(make_interval(secs => ${intervalSeconds}), time, 'epoch') AS time,
      ${by === undefined ? Prisma.sql`NULL::text` : Prisma.sql`substr(term, ${prefix.length + 1}::int)`} AS value, count(*)::float8 AS count
    FROM entries, unnest(terms) AS term WHERE ${within(workspace, filter)} AND starts_with(term, ${prefix}) ${shape}
    GROUP BY 1, 2 ORDER BY 1, 2 LIMIT ${MAX_COUNTS + 1}`;
  if (rows.length > MAX_COUNTS)
    throw new CapstanError(
      'limit_exceeded',
      `That makes over ${MAX_COUNTS} counts. Shorten the period, or lengthen the interval.`,
    );
  return rows.map(({ time, value, count }) => ({ time: time.toISOString(), value: value ?? undefined, count }));
}

/** Counts each principal's allowed uses of some versions, for a recall's exposure report. */
export async function usesOf(prisma: Transaction, workspace: string, versions: string[]): Promise<Exposure['uses']> {
  const rows = await prisma.$queryRaw<{ principal: string; count: number; first: Date; last: Date }[]>`
    SELECT (SELECT regexp_replace(term, '^actor:(Client:)?', '') FROM unnest(terms) WITH ORDINALITY AS each (term, place) WHERE starts_with(term, 'actor:') ORDER BY place DESC LIMIT 1) AS principal,
      count(*)::float8 AS count, min(time) AS first, max(time) AS last
    FROM entries WHERE ${conditionOf(workspace, { type: events.decisionMade.type, outcome: 'allow' })}
      AND terms && ${versions.map((version) => termOf('capability', version))}::text[]
      AND (${LOADED_TERM} = ANY(terms) OR NOT terms && ARRAY['action:admit', 'action:install'])
    GROUP BY 1 ORDER BY 4 DESC LIMIT ${MAX_COUNTS}`;
  return rows.map(({ principal, count, first, last }) => ({
    principal,
    count,
    firstAt: first.toISOString(),
    lastAt: last.toISOString(),
  }));
}

class Tally extends Map<string, number> {
  add(names: string[], count: number): void {
    for (const name of names) this.set(name, (this.get(name) ?? 0) + count);
  }

  commonestFirst(): Record<string, number> {
    return Object.fromEntries([...this].sort(([, a], [, b]) => b - a));
  }
}

/** Counts a period's entries by event type, decision outcome and compliance control. */
export async function reportOf(
  prisma: Transaction,
  workspace: string,
  period: Pick<AuditFilter, 'since' | 'until'>,
  size: number,
): Promise<Pick<AuditReport, 'entries' | 'types' | 'outcomes' | 'controls'>> {
  const groups = await prisma.$queryRaw<{ terms: string[]; count: number }[]>`
    SELECT ARRAY(SELECT term FROM unnest(terms) AS term WHERE split_part(term, ':', 1) IN ('type', 'outcome', 'control', 'policy')) AS terms,
      count(*)::float8 AS count
    FROM entries WHERE ${within(workspace, period)} AND index < ${size} GROUP BY 1`;
  const [types, outcomes] = [new Tally(), new Tally()];
  const controls = new Map<string, { entries: number; outcomes: Tally; evidence: Tally }>();
  for (const { terms, count } of groups) {
    const valuesOf = (field: string): string[] =>
      terms.filter((term) => term.startsWith(`${field}:`)).map((term) => term.slice(field.length + 1));
    const [type = 'unreadable'] = valuesOf('type');
    const decided = type === events.decisionMade.type ? valuesOf('outcome') : [];
    types.add([type], count);
    outcomes.add(decided, count);
    const mapped = valuesOf('control');
    for (const control of new Set([
      ...mapped,
      ...CONTROLS_BY_TYPE.filter(([pattern]) => pattern.test(type)).map(([, id]) => id),
    ])) {
      const summary = controls.get(control) ?? { entries: 0, outcomes: new Tally(), evidence: new Tally() };
      controls.set(control, summary);
      summary.entries += count;
      summary.outcomes.add(decided, count);
      summary.evidence.add(mapped.includes(control) ? valuesOf('policy') : [type], count);
    }
  }
  return {
    entries: groups.reduce((sum, { count }) => sum + count, 0),
    types: types.commonestFirst(),
    outcomes: outcomes.commonestFirst(),
    controls: [...controls]
      .sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }))
      .map(([control, each]) => ({
        control,
        entries: each.entries,
        outcomes: each.outcomes.commonestFirst(),
        evidence: each.evidence.commonestFirst(),
      })),
  };
}
