import type { AuditFilter } from '@capstan/api';
import type { Transaction } from '../database.js';
import { Prisma } from '../generated/client.js';
import { BLOCK, candidatesIn } from '../log/postings.js';
import { keyOf, termsWanted, type TermFilter } from '../log/terms.js';
import type { StoredEntry } from './views.js';

export type Row = StoredEntry & { terms: string[] };

/** The indexes from `start` up to, but not including, `end`. */
export interface Range {
  start: number;
  end: number;
  isAscending: boolean;
}

const PAGE_BYTES = 8 << 20;
const PAGE_ROWS = 1000;

const { sql, empty } = Prisma;

export function conditionOf(workspace: string, filter: AuditFilter): Prisma.Sql {
  const { since, until, decisionId, traceId } = filter;
  const terms = termsWanted(filter);
  return sql`workspace = ${workspace} AND body IS NOT NULL
    ${terms.length > 0 ? sql`AND terms @> ${terms}::text[]` : empty}
    ${since === undefined ? empty : sql`AND time >= ${since}::timestamptz`}
    ${until === undefined ? empty : sql`AND time < ${until}::timestamptz`}
    ${traceId === undefined ? empty : sql`AND "traceKey" = ${keyOf(workspace, traceId.toLowerCase())}::uuid`}
    ${decisionId === undefined ? empty : sql`AND ("eventKey" = ${keyOf(workspace, decisionId)}::uuid OR "decisionId" = ${decisionId})`}`;
}

/** Reads one workspace's entries in pages of bounded size. */
export class Reader {
  constructor(
    private readonly prisma: Transaction,
    private readonly workspace: string,
  ) {}

  async size(): Promise<number> {
    const { workspace } = this;
    return Number((await this.prisma.log.findUnique({ where: { workspace }, select: { size: true } }))?.size ?? 0);
  }

  /** Every row of a range, the pruned ones too. */
  all(start: number, end: number): AsyncGenerator<Row[]> {
    return this.scan(sql`workspace = ${this.workspace}`, { start, end, isAscending: true }, PAGE_ROWS);
  }

  /** The entries that fit a filter. The range must end within the log. */
  async *matching(filter: TermFilter, range: Range, rows = PAGE_ROWS): AsyncGenerator<Row[]> {
    const condition = conditionOf(this.workspace, filter);
    const { start, end, isAscending } = range;
    // These two filters have their own index and few matches. `index + 0` stops the planner from choosing the primary
    // key instead, for its order.
    if (filter.decisionId ?? filter.traceId) {
      yield* this.scan(condition, range, rows, sql`index + 0`);
      return;
    }
    const boundary = Math.max(start, end - (end % BLOCK));
    const parts = [
      this.indexed(filter, condition, { ...range, end: boundary }, rows),
      this.scan(condition, { ...range, start: boundary }, rows),
    ];
    for (const part of isAscending ? parts : parts.reverse()) yield* part;
  }

  private async *indexed(
    filter: AuditFilter,
    condition: Prisma.Sql,
    range: Range,
    rows: number,
  ): AsyncGenerator<Row[]> {
    const { isAscending } = range;
    const limit = Math.min(rows, 128);
    // Each of a term's postings is on a different disk page. Reading them in growing windows keeps the cost of the
    // first results independent of the log's size.
    let width = Math.ceil(limit / 2) * BLOCK;
    for (let { start, end } = range; start < end;) {
      const window = isAscending
        ? { start, end: Math.min(end, start + width) }
        : { start: Math.max(start, end - width), end };
      const blocks = await candidatesIn(this.prisma, this.workspace, filter, { ...window, isAscending, limit });
      const candidates = blocks.flatMap(({ indexes }) => indexes);
      for (let at = 0; at < candidates.length; at += rows)
        yield* this.scan(
          sql`${condition} AND index = ANY(${candidates.slice(at, at + rows)}::bigint[])`,
          range,
          rows + 1,
          sql`index + 0`,
        );
      const last = blocks[limit - 1]?.block;
      if (isAscending) start = last === undefined ? window.end : Math.min(window.end, (last + 1) * BLOCK);
      else end = last === undefined ? window.start : Math.max(window.start, last * BLOCK);
      if (last === undefined) width = Math.ceil(width * 1.5);
    }
  }

  private async *scan(condition: Prisma.Sql, range: Range, rows: number, position = sql`index`): AsyncGenerator<Row[]> {
    const order = sql`ORDER BY ${position} ${Prisma.raw(range.isAscending ? 'ASC' : 'DESC')}`;
    for (let { start, end } = range; start < end;) {
      const page = await this.prisma.$queryRaw<(Omit<Row, 'terms'> & { terms: string; isLast: boolean })[]>`
        SELECT index::float8, body, encode(substr(hashes, 1, 32), 'base64') AS "leafHash", array_to_string(terms, E'\t') AS terms,
          number = found AND found < ${rows} AS "isLast"
        FROM (
          SELECT *, row_number() OVER earlier AS number, count(*) OVER () AS found, sum(octet_length(body)) OVER earlier AS bytes
          FROM (
            SELECT index, body, hashes, terms FROM entries WHERE ${condition} AND ${position} >= ${start} AND ${position} < ${end} ${order} LIMIT ${rows}
          ) AS matches WINDOW earlier AS (${order})
        ) AS measured WHERE number = 1 OR coalesce(bytes, 0) <= ${PAGE_BYTES} ORDER BY number`;
      const last = page.at(-1);
      if (!last) return;
      yield page.map(({ index, body, leafHash, terms }) => ({ index, body, leafHash, terms: terms.split('\t') }));
      if (last.isLast) return;
      [start, end] = range.isAscending ? [last.index + 1, end] : [start, last.index];
    }
  }
}
