import { DecisionRequest, ExplainedDecision, Filtered, FilterRequest, Flag } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { hasRole, route, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { z } from 'zod';
import { checkBatch, checkDepth } from '../../policies/index.js';
import type { DecisionPoint } from '../decision-point.js';

export const decisionBodyLimit = (limits: Limits): { bytes: number; setting: string } => ({
  bytes: limits.decisionBytes,
  setting: 'limits.decisionBytes',
});

export function decisionRoutes(decisionPoint: DecisionPoint, limits: Limits): Route[] {
  return [
    route({
      method: 'POST',
      path: '/v1/decisions',
      summary: 'Decide an action',
      access: 'authenticated',
      query: z.object({ explain: Flag.describe('Add what each policy made of it. For those who may read policies.') }),
      body: DecisionRequest,
      bodyLimit: decisionBodyLimit(limits),
      response: ExplainedDecision,
      isHot: true,
      handle(asked) {
        const { caller, body, query } = asked;
        const { explain } = query;
        if (explain && !hasRole(caller, ['reviewer', 'auditor']))
          throw new CapstanError(
            'forbidden',
            'An explanation shows policies, so it needs the role reviewer, auditor or admin.',
          );
        checkDepth(body, limits);
        return decisionPoint.decideFor(asked, body, explain);
      },
    }),
    route({
      method: 'POST',
      path: '/v1/decisions/filter',
      summary: 'Keep the resources on which some arguments would be allowed',
      access: 'authenticated',
      body: FilterRequest,
      bodyLimit: decisionBodyLimit(limits),
      response: Filtered,
      handle({ caller, body }) {
        checkBatch(body.resources, limits);
        for (const resource of body.resources) checkDepth({ resource }, limits);
        checkDepth(body, limits);
        return decisionPoint.filter(caller, body);
      },
    }),
  ];
}
