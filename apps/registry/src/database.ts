import type { Database } from '@capstan/runtime';
import type { Prisma, PrismaClient } from './generated/client.js';

export type RegistryDatabase = Database<PrismaClient>;
export type Transaction = Prisma.TransactionClient;

/** Rows in one bulk statement. */
export const BULK_ROWS = 1000;

/** Serialises the writers of one source's capabilities until the transaction ends. */
export async function lockSources(
  transaction: Transaction,
  workspace: string,
  sources: Iterable<string>,
): Promise<void> {
  // In one order everywhere, so that two writers cannot wait for each other.
  for (const source of [...new Set(sources)].sort()) await lock(transaction, `source ${workspace} ${source}`);
}

/** Serialises the writers that give out references. Take it before any source's lock. */
export function lockNames(transaction: Transaction, workspace: string): Promise<void> {
  return lock(transaction, `names ${workspace}`);
}

async function lock(transaction: Transaction, name: string): Promise<void> {
  await transaction.$executeRaw`SELECT pg_advisory_xact_lock(hashtextextended(${`registry ${name}`}, 0))`;
}
