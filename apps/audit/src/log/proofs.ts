import { CapstanError } from '@capstan/errors';
import { HASH_BYTES, rootOfSpan, subtreesOf, type Span } from '@capstan/merkle-log';
import type { Transaction } from '../database.js';

/** The roots of a proof's spans, from one query for a logarithmic number of rows. */
export async function hashesOf(prisma: Transaction, workspace: string, path: Span[]): Promise<Buffer[]> {
  const lasts = path.flatMap(subtreesOf).map(({ last }) => last);
  const rows = await prisma.entry.findMany({
    where: { workspace, index: { in: lasts } },
    select: { index: true, hashes: true },
  });
  const stored = new Map(rows.map(({ index, hashes }) => [Number(index), Buffer.from(hashes)]));
  return path.map((span) =>
    rootOfSpan(span, (last, height) => {
      const hash = stored.get(last)?.subarray(height * HASH_BYTES, (height + 1) * HASH_BYTES);
      if (hash?.length !== HASH_BYTES)
        throw new CapstanError('conflict', `Entry ${last} is missing or damaged. Run "capstan audit verify".`);
      return hash;
    }),
  );
}
