import type { Database } from '@capstan/runtime';
import type { Prisma, PrismaClient } from './generated/client.js';

export type AuditDatabase = Database<PrismaClient>;
export type Transaction = Prisma.TransactionClient;
