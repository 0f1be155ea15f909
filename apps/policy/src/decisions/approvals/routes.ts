import { Approval, ApprovalQuery, NewVote, pageOf } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import { route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Approvals } from './approvals.js';
import type { Callbacks } from './callbacks.js';

const params = z.object({ id: z.uuid() });

export function approvalRoutes(approvals: Approvals, callbacks: Callbacks): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/approvals',
      summary: 'List approvals, newest first: all for a reviewer, and else your own',
      access: 'authenticated',
      query: ApprovalQuery,
      response: pageOf(Approval),
      handle: ({ caller, query }) => approvals.list(caller, query),
    }),
    route({
      method: 'GET',
      path: '/v1/approvals/:id',
      summary: 'Show an approval, or wait for it',
      access: 'authenticated',
      params,
      query: z.object({
        wait: z.coerce.number().min(0).max(60).default(0).describe('Seconds to wait while it is pending.'),
      }),
      response: Approval,
      handle: ({ caller, params: { id }, query }) => approvals.wait(caller, id, query.wait),
    }),
    route({
      method: 'POST',
      path: '/v1/approvals/:id/votes',
      summary: 'Approve or reject',
      access: ['reviewer'],
      params,
      body: NewVote,
      response: Approval,
      handle: ({ caller, params: { id }, body }) => approvals.vote(caller, id, body),
    }),
    route({
      method: 'DELETE',
      path: '/v1/approvals/:id/trust',
      summary: 'End the trust that an approval gave',
      access: ['reviewer'],
      params,
      response: Approval,
      handle: ({ caller, params: { id } }) => approvals.endTrust(caller, id),
    }),
    route({
      method: 'PUT',
      path: '/v1/approvals/:id/callback',
      summary: 'Be called, with a Standard Webhooks signature, when it ends',
      access: ['enforcer'],
      params,
      body: z.strictObject({ url: z.url().max(2000) }),
      response: z.object({ secret: z.string() }),
      async handle({ caller, params: { id }, body }) {
        await approvals.wait(caller, id, 0);
        const secret = await callbacks.register(id, body.url).catch((error: unknown) => {
          throw error instanceof CapstanError ? new CapstanError('invalid_request', messageOf(error)) : error;
        });
        return { secret };
      },
    }),
  ];
}
