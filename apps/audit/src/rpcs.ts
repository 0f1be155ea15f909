import { events } from '@capstan/events';
import { auditProto, inMessages } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { Transaction } from './database.js';
import { Reader } from './queries/reader.js';
import { sessionEntries } from './queries/session-entries.js';
import { usesOf } from './queries/summaries.js';

export function auditRpcs(prisma: Transaction): RpcService {
  return rpcService(auditProto.AuditServiceService, {
    countUses: {
      services: ['registry'],
      handle: async ({ workspace, versions }) => ({ uses: await usesOf(prisma, workspace, versions) }),
    },
    readSession: {
      services: ['policy'],
      async *handle(request) {
        for await (const page of sessionEntries(prisma, request))
          for await (const entries of inMessages(page, ({ event }) => event.length)) yield { entries };
      },
    },
    readDecisions: {
      services: ['policy'],
      async *handle({ workspace, since }) {
        const reader = new Reader(prisma, workspace);
        const range = { start: 0, end: await reader.size(), isAscending: false };
        for await (const rows of reader.matching({ type: events.decisionMade.type, since }, range, 200))
          for await (const page of inMessages(
            rows.flatMap(({ body }) => body ?? []),
            (body) => body.length,
          ))
            yield { events: page };
      },
    },
  });
}
