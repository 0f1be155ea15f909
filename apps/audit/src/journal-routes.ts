import { AuditCheckpoint, AuditEntry, AuditLeaf, AuditQuery, pageOf, PageQuery } from '@capstan/api';
import { Frontier } from '@capstan/merkle-log';
import { cutPage, decodeCursor, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import { toAuditEntry } from './entries.js';
import type { PrismaClient } from './generated/client.js';
import type { Signer } from './signer.js';

const access = ['auditor'] as const;
const select = { index: true, body: true, leafHash: true } as const;
const indexOf = ({ index }: { index: bigint }): number => Number(index);

export function journalRoutes(prisma: PrismaClient, signer: Signer): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/audit/entries',
      summary: 'List journal entries, newest first',
      access,
      query: AuditQuery,
      response: pageOf(AuditEntry),
      async handle({ caller: { workspace }, query: { limit, cursor, oldestFirst, ...filter } }) {
        const after = decodeCursor(cursor, z.int());
        // A decision's own entry comes before the admission that cites it.
        const ascending = oldestFirst || filter.decisionId !== undefined;
        const rows = await prisma.entry.findMany({
          where: { ...filter, workspace, index: ascending ? { gt: after } : { lt: after } },
          select,
          orderBy: { index: ascending ? 'asc' : 'desc' },
          take: limit + 1,
        });
        return cutPage(rows, limit, indexOf, toAuditEntry);
      },
    }),
    route({
      method: 'GET',
      path: '/v1/audit/leaves',
      summary: 'Read the hashed text of entries, from the first, to verify the log',
      access,
      query: PageQuery,
      response: pageOf(AuditLeaf),
      async handle({ caller: { workspace }, query: { limit, cursor } }) {
        const where = { workspace, index: { gt: decodeCursor(cursor, z.int()) } };
        const rows = await prisma.entry.findMany({ where, select, orderBy: { index: 'asc' }, take: limit + 1 });
        return cutPage(rows, limit, indexOf, (row) => ({
          index: indexOf(row),
          body: row.body,
          leafHash: Buffer.from(row.leafHash).toString('base64'),
        }));
      },
    }),
    route({
      method: 'GET',
      path: '/v1/audit/checkpoint',
      summary: 'The newest signed checkpoint',
      access,
      response: AuditCheckpoint,
      async handle({ caller: { workspace } }) {
        const log = await prisma.log.findUnique({ where: { workspace } });
        return {
          origin: signer.originOf(workspace),
          size: Number(log?.size ?? 0),
          note: log?.checkpoint ?? signer.sign(workspace, new Frontier()),
          verifierKey: signer.verifierKeyOf(workspace),
        };
      },
    }),
  ];
}
