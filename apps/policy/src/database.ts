import { lockUntilCommit, type Database } from '@capstan/runtime';
import type { Prisma, PrismaClient } from './generated/client.js';

export type PolicyDatabase = Database<PrismaClient>;
export type Transaction = Prisma.TransactionClient;

/** Serialises changes to a workspace's policies, modes and lockouts, until the transaction commits. */
export async function lockWorkspace(transaction: Transaction, workspace: string): Promise<void> {
  await lockUntilCommit(transaction, `policy push ${workspace}`);
}
