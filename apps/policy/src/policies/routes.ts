import { Name, pageOf, PolicySet, PolicyText, PushedPolicySet } from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { z } from 'zod';
import type { PolicyStore } from './policy-store.js';

const params = z.object({ name: Name });

export function policyRoutes(store: PolicyStore, limits: Limits): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/policies',
      summary: 'List the policy sets in force',
      access: ['reviewer', 'auditor'],
      response: pageOf(PolicySet.omit({ text: true })),
      handle: ({ caller }) => ({ items: store.inForce(caller.workspace).sets }),
    }),
    route({
      method: 'GET',
      path: '/v1/policies/:name',
      summary: 'Show a policy set',
      access: ['reviewer', 'auditor'],
      params,
      response: PolicySet,
      handle: ({ caller, params }) => store.find(caller.workspace, params.name),
    }),
    route({
      method: 'PUT',
      path: '/v1/policies/:name',
      summary: 'Replace a policy set',
      access: ['admin'],
      params,
      body: PolicyText,
      bodyLimit: { bytes: limits.policyBytes, setting: 'limits.policyBytes' },
      response: PushedPolicySet,
      handle: ({ caller, params, body }) => store.push(caller, params.name, body.text),
    }),
  ];
}
