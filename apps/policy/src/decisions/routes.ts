import { Decision, DecisionRequest } from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import type { Decider } from './decider.js';
import { checkDepth } from './requests.js';

export function decisionRoutes(decider: Decider, limits: Limits): Route[] {
  return [
    route({
      method: 'POST',
      path: '/v1/decisions',
      summary: 'Decide an action',
      access: 'authenticated',
      body: DecisionRequest,
      bodyLimit: { bytes: limits.decisionBytes, setting: 'limits.decisionBytes' },
      response: Decision,
      handle({ caller, body }) {
        checkDepth(body, limits);
        return decider.decideFor(caller, body);
      },
    }),
  ];
}
