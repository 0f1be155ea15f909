import type { Database } from '@capstan/runtime';
import type { Prisma, PrismaClient } from './generated/client.js';

export type ScannerDatabase = Database<PrismaClient>;
export type Transaction = Prisma.TransactionClient;

/** Scans are stored under the shared lock and exceptions change under the sole one, so no scan can miss a change. */
export async function lockExceptions(
  transaction: Transaction,
  workspace: string,
  mode: 'shared' | 'sole',
): Promise<void> {
  const name = `scanner exceptions ${workspace}`;
  if (mode === 'shared')
    await transaction.$executeRaw`SELECT pg_advisory_xact_lock_shared(hashtextextended(${name}, 0))`;
  else await transaction.$executeRaw`SELECT pg_advisory_xact_lock(hashtextextended(${name}, 0))`;
}
