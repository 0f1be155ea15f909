import { Fulfilment, Obligation, ObligationQuery, pageOf } from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Obligations } from './obligations.js';

export function obligationRoutes(obligations: Obligations): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/obligations',
      summary: "List obligations, newest first: all for reviewers and auditors, else the caller's own",
      access: 'authenticated',
      query: ObligationQuery,
      response: pageOf(Obligation),
      handle: ({ caller, query }) => obligations.list(caller, query),
    }),
    route({
      method: 'POST',
      path: '/v1/obligations/:id/fulfilment',
      summary: 'Say that a duty is done, as its assignee or a reviewer',
      access: 'authenticated',
      params: z.object({ id: z.uuid() }),
      body: Fulfilment,
      response: Obligation,
      handle: ({ caller, params, body }) => obligations.fulfil(caller, params.id, body.note),
    }),
  ];
}
