import { lockUntilCommit, type Database, type Emit } from '@capstan/runtime';
import type { Prisma, PrismaClient } from './generated/client.js';

export type RegistryDatabase = Database<PrismaClient>;
export type Transaction = Prisma.TransactionClient;

/** Rows in one bulk statement. */
export const BULK_ROWS = 1000;

/**
 * Runs a transaction as the only writer of a workspace's catalog. Names and bundles span sources, so a lock for each
 * source would not be enough.
 */
export function writeCatalog<T>(
  database: RegistryDatabase,
  workspace: string,
  work: (transaction: Transaction, emit: Emit) => Promise<T>,
): Promise<T> {
  return database.transaction(async (transaction, emit) => {
    await lockUntilCommit(transaction, `registry catalog ${workspace}`);
    return work(transaction, emit);
  });
}

/**
 * Runs a query and returns its rows through JSON, with dates as text. For hot paths, where Prisma's conversion of each
 * column costs several times the query.
 */
export async function queryAsJson<Row>(prisma: Transaction, query: Prisma.Sql): Promise<Row[]> {
  const rows = await prisma.$queryRaw<{ row: string }[]>`SELECT row_to_json(page)::text AS row FROM (${query}) AS page`;
  return rows.map(({ row }) => JSON.parse(row) as Row);
}
