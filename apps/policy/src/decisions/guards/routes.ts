import { Guards, Lockout, LockoutQuery, NewLockout, pageOf, Reason, Usage } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { actorOf, hasRole, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Counters } from '../../counters.js';
import type { PolicyChanges, PolicyStore } from '../../policies/index.js';
import type { GuardChecks } from './guard-checks.js';
import type { Lockouts } from './lockouts.js';
import { useOf } from './reported-usage.js';

interface GuardRouteParts {
  store: PolicyStore;
  changes: PolicyChanges;
  guards: GuardChecks;
  lockouts: Lockouts;
  counters: Counters;
}

export function guardRoutes({ store, changes, guards, lockouts, counters }: GuardRouteParts): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/guards',
      summary: 'Show the rate limits, loop breaker, budgets, prices and decoys',
      access: ['reviewer', 'auditor'],
      response: Guards,
      handle: ({ caller }) => store.inForce(caller.workspace).guards,
    }),
    route({
      method: 'PUT',
      path: '/v1/guards',
      summary: 'Replace the guards',
      access: ['admin'],
      body: Guards,
      response: Guards,
      handle: ({ caller, body }) => changes.setGuards(caller, body),
    }),
    route({
      method: 'POST',
      path: '/v1/guards/usage',
      summary: 'Charge budgets with what an action turned out to use',
      access: 'authenticated',
      body: Usage,
      response: z.object({ exceeded: Reason.optional() }),
      async handle({ caller, body }) {
        const isEnforcer = hasRole(caller, ['enforcer']);
        const principal = (isEnforcer ? body.principal : undefined) ?? caller.subject;
        // Otherwise a locked-out agent could still spend a budget that others share.
        const lockout = isEnforcer ? undefined : guards.lockoutOf(caller.workspace, principal);
        if (lockout) return { exceeded: lockout };
        const inForce = store.inForce(caller.workspace).guards;
        const { use, missingPrice } = useOf(principal, body, inForce);
        return { exceeded: (await guards.charge(caller.workspace, use, inForce)) ?? missingPrice };
      },
    }),
    route({
      method: 'GET',
      path: '/v1/lockouts',
      summary: 'List lockouts, newest first',
      access: ['reviewer', 'auditor'],
      query: LockoutQuery,
      response: pageOf(Lockout),
      handle: ({ caller, query }) => lockouts.list(caller.workspace, query),
    }),
    route({
      method: 'POST',
      path: '/v1/lockouts',
      summary: 'The kill switch: deny everything to an agent, or to the workspace',
      access: ['admin'],
      body: NewLockout,
      status: 201,
      response: Lockout,
      handle({ caller, body: { principal = null, reason, expiresAt } }) {
        if (expiresAt !== undefined && Date.parse(expiresAt) <= Date.now())
          throw new CapstanError('invalid_request', 'expiresAt is in the past.');
        return lockouts.start(caller.workspace, actorOf(caller), {
          principal,
          cause: 'kill-switch',
          reason,
          expiresAt: expiresAt === undefined ? null : new Date(expiresAt),
          counter: null,
        });
      },
    }),
    route({
      method: 'POST',
      path: '/v1/lockouts/:id/lift',
      summary: 'Lift a lockout; a budget that caused it starts afresh',
      access: ['admin'],
      params: z.object({ id: z.uuid() }),
      response: Lockout,
      handle: ({ caller, params }) =>
        lockouts.lift(caller.workspace, actorOf(caller), params.id, (counter) => counters.reset(counter)),
    }),
  ];
}
