import { CompositeDraft, CompositeDraftQuery, pageOf, PageQuery, TimelineEntry } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { auditProto } from '@capstan/grpc';
import { decodeCursor, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { ModuleContext } from '../../module-context.js';
import type { SessionCache } from '../sessions/cache.js';
import { draftOf } from './composite-draft.js';
import { gatewayCallsIn } from './gateway-calls.js';
import { timelineOf } from './timeline.js';

const TIMEOUT_MS = 60_000;
const reading = { method: 'GET', access: ['reviewer', 'auditor'], params: z.object({ id: z.uuid() }) } as const;

/** What a session did, as the journal has it. */
export function sessionHistoryRoutes({ store, writer }: SessionCache, { hasPeer, peer }: ModuleContext): Route[] {
  const audit = hasPeer('audit') ? peer('audit', auditProto.AuditServiceService) : undefined;

  async function* read(
    workspace: string,
    id: string,
    part: Pick<auditProto.ReadSessionRequest, 'start' | 'gatewayCalls'>,
  ): AsyncGenerator<auditProto.ReadSessionResponse> {
    if (!audit)
      throw new CapstanError(
        'unavailable',
        "A session's calls are in the journal. Set peers.audit on the policy service.",
      );
    await writer.refresh();
    const { id: sessionId, name, startedAt } = await store.get(workspace, id);
    // A session that starts afresh keeps its id, and `startedAt` is written a little after its first call. The calls of
    // its earlier life ended a whole lifetime before that, so the middle of the gap parts the two.
    const since = new Date(Math.max(Date.parse(startedAt) - store.lifeMsOf(name) / 2, 0)).toISOString();
    yield* audit.readSession({ workspace, sessionId, since, ...part }, { timeoutMs: TIMEOUT_MS });
  }

  return [
    route({
      ...reading,
      path: '/v1/agent-sessions/:id/calls',
      summary: "List a session's decisions, and the labels that were cleared, oldest first",
      query: PageQuery,
      response: pageOf(TimelineEntry),
      handle({ caller, params: { id }, query: { limit, cursor } }) {
        const start = (decodeCursor(cursor, z.int().min(0)) ?? -1) + 1;
        return timelineOf(read(caller.workspace, id, { start, gatewayCalls: false }), limit);
      },
    }),
    route({
      ...reading,
      path: '/v1/agent-sessions/:id/draft',
      summary: "Draft a composite tool from a session's gateway calls. It changes nothing",
      query: CompositeDraftQuery,
      response: CompositeDraft,
      handle: async ({ caller, params: { id }, query: { name, gateway } }) =>
        draftOf(name, id, await gatewayCallsIn(read(caller.workspace, id, { start: 0, gatewayCalls: true }), gateway)),
    }),
  ];
}
