import { AgentSession, AgentSessionDetail, AgentSessionQuery, LabelClearing, pageOf } from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { SessionCache } from './cache.js';

const params = z.object({ id: z.uuid() });

export function sessionRoutes(cache: SessionCache): Route[] {
  const { store, writer, lease } = cache;
  return [
    route({
      method: 'GET',
      path: '/v1/agent-sessions',
      summary: "List agents' sessions, newest first",
      access: ['reviewer', 'auditor'],
      query: AgentSessionQuery,
      response: pageOf(AgentSession),
      handle: ({ caller, query }) => writer.refresh().then(() => store.list(caller.workspace, query)),
    }),
    route({
      method: 'GET',
      path: '/v1/agent-sessions/:id',
      summary: 'Show a session, and the calls that gave it its labels',
      access: ['reviewer', 'auditor'],
      params,
      response: AgentSessionDetail,
      handle: ({ caller, params: { id } }) => writer.refresh().then(() => store.get(caller.workspace, id)),
    }),
    route({
      method: 'POST',
      path: '/v1/agent-sessions/:id/clear',
      summary: "Take a label off someone else's session",
      access: ['reviewer'],
      params,
      body: LabelClearing,
      response: AgentSessionDetail,
      async handle({ caller, params: given, body }) {
        const id = given.id.toLowerCase();
        await writer.refresh();
        await store.clear(caller, id, body);
        cache.forget(id);
        await lease.awaitOthers(id);
        return store.get(caller.workspace, id);
      },
    }),
  ];
}
