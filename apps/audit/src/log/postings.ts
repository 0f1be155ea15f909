import type { AuditFilter } from '@capstan/api';
import type { Transaction } from '../database.js';
import { Prisma } from '../generated/client.js';
import { termsWanted } from './terms.js';

/** Entries per bitmap block. Part of the stored format, so it cannot change. */
export const BLOCK = 1024;
// Inlined, since the length in `bit(n)` cannot be a query parameter.
const BITS = Prisma.raw(String(BLOCK));

/** Indexes the blocks that filled up as a log grew. The entries of the last, open block are read directly. */
export async function sealBlocks(transaction: Transaction, workspace: string, from: number, to: number): Promise<void> {
  const [start, end] = [from - (from % BLOCK), to - (to % BLOCK)];
  if (start === end) return;
  await transaction.$executeRaw`
    INSERT INTO postings (workspace, term, block, members, earliest, latest)
    SELECT ${workspace}, term, block, bit_or(member), min(time), max(time)
    FROM (
      SELECT unnest(terms || ''::text) AS term, index / ${BITS} AS block, B'1'::bit(${BITS}) >> (index % ${BITS})::int AS member, time
      FROM entries WHERE workspace = ${workspace} AND index >= ${start} AND index < ${end}
    ) AS each GROUP BY term, block
    ON CONFLICT DO NOTHING`;
}

/**
 * Uses the bitmaps to find entries that have all the filter's terms and may lie in its period. Returns up to `limit`
 * full blocks of the range, in order.
 */
export async function candidatesIn(
  prisma: Transaction,
  workspace: string,
  filter: AuditFilter,
  { start, end, isAscending, limit }: { start: number; end: number; isAscending: boolean; limit: number },
): Promise<{ block: number; indexes: number[] }[]> {
  const wanted = termsWanted(filter);
  const terms = wanted.length > 0 ? wanted : [''];
  const rows = await prisma.$queryRaw<{ block: number; members: string }[]>`
    SELECT block, bit_and(members::bit(${BITS}))::text AS members FROM postings
    WHERE term = ANY(${terms}::text[]) AND workspace = ${workspace}
      AND block BETWEEN ${Math.floor(start / BLOCK)} AND ${Math.floor((end - 1) / BLOCK)}
      AND latest >= ${filter.since ?? '-infinity'}::timestamptz AND earliest < ${filter.until ?? 'infinity'}::timestamptz
    GROUP BY block HAVING count(*) = ${terms.length} AND bit_count(bit_and(members::bit(${BITS}))) > 0
    ORDER BY block * ${isAscending ? 1 : -1} LIMIT ${limit}`;
  return rows.map(({ block, members }) => {
    const indexes = Array.from(members.matchAll(/1/g), ({ index }) => block * BLOCK + index).filter(
      (index) => index >= start && index < end,
    );
    return { block, indexes: isAscending ? indexes : indexes.reverse() };
  });
}
