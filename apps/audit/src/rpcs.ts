import { events } from '@capstan/events';
import { auditProto, inMessages } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { PrismaClient } from './generated/client.js';

export function auditRpcs(prisma: PrismaClient): RpcService {
  return rpcService(auditProto.AuditServiceService, {
    readDecisions: {
      services: ['policy'],
      async *handle({ workspace, since }) {
        for (let before: bigint | undefined; ;) {
          const where = { workspace, type: events.decisionMade.type, time: { gte: since }, index: { lt: before } };
          const rows = await prisma.entry.findMany({
            where,
            select: { index: true, body: true },
            orderBy: { index: 'desc' },
            take: 200,
          });
          if (rows.length === 0) return;
          for await (const page of inMessages(rows, ({ body }) => body.length))
            yield { events: page.map(({ body }) => body) };
          before = rows.at(-1)?.index;
        }
      },
    },
  });
}
