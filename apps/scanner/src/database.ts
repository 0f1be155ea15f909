import { lockUntilCommit, type Database } from '@capstan/runtime';
import type { Prisma, PrismaClient } from './generated/client.js';

export type ScannerDatabase = Database<PrismaClient>;
export type Transaction = Prisma.TransactionClient;

/**
 * Scans are stored under the shared lock, and exceptions, advisories and signers change under the exclusive one, so no scan can
 * miss a change.
 */
export async function lockExceptions(
  transaction: Transaction,
  workspace: string,
  mode: 'shared' | 'sole',
): Promise<void> {
  await lockUntilCommit(transaction, `scanner exceptions ${workspace}`, mode);
}
