import { z } from 'zod';
import { line } from './conventions.js';

// Not `z.record`, which would copy every member on the way of each decision.
const Attributes = z
  .unknown()
  .refine((value) => typeof value === 'object' && value !== null && !Array.isArray(value), 'expected an object')
  .meta({ type: 'object' }) as z.ZodType<Record<string, unknown>, Record<string, unknown>>;
const Id = z.string().min(1).max(8192);
const EntityType = z
  .string()
  .max(256)
  .regex(/^[A-Za-z_]\w*(::[A-Za-z_]\w*)*$/, 'expected a Cedar entity type, such as Client or Tool');

export const DecisionRequest = z.object({
  principal: z
    .object({
      type: EntityType,
      id: Id,
      attributes: Attributes.optional(),
      groups: z.array(Id).optional(),
      unknownGroups: z
        .string()
        .min(1)
        .max(1000)
        .optional()
        .describe('Say why, if `groups` may be incomplete. A forbid on a group then applies.'),
    })
    .optional()
    .describe('Honoured for enforcers and admins. Anyone else, and a request without it, is decided as the caller.'),
  action: z.string().min(1).max(256),
  resource: z.object({ type: EntityType, id: Id, attributes: Attributes.optional() }),
  context: Attributes.optional(),
  session: line(1000)
    .optional()
    .describe(
      "The principal's own name for a conversation. Default: a session of the principal, which ends when idle.",
    ),
});
export type DecisionRequest = z.output<typeof DecisionRequest>;

export const UnknownFacts = z
  .object({ attributes: z.array(z.string()), cause: z.string() })
  .describe('Attributes that the capability has, but whose values cannot be told.');

export const Reason = z.object({ policyId: z.string(), message: z.string() });
export type Reason = z.output<typeof Reason>;

export const Outcome = z.enum(['allow', 'deny', 'approval_required']);

/** What a matching policy does. All but `permit` and `forbid` are forbids with a `@decision`. */
export const PolicyEffect = z.enum(['permit', 'forbid', 'warn', 'approve', 'mark', 'redact']);

export const Redaction = z.enum(['secrets', 'personalData']);
export type Redaction = z.output<typeof Redaction>;

export const Duty = z.object({ id: z.string(), duty: z.string(), assignee: z.string(), dueAt: z.string() });

export const Decision = z.object({
  id: z.string(),
  outcome: Outcome,
  reasons: z.array(Reason),
  warnings: z.array(Reason),
  policyVersion: z.string(),
  approvalId: z.string().optional(),
  obligations: z.array(Duty).optional().describe('What the permits behind an allow demand afterwards.'),
  redact: z.array(Redaction).optional().describe("What to mask in the action's result, before the agent sees it."),
});
export type Decision = z.output<typeof Decision>;

const Entity = z.object({ type: z.string(), id: z.string() });
export const RecordedDecision = Decision.omit({ obligations: true, redact: true }).extend({
  index: z.int().describe("Its entry's place in the journal."),
  time: z.string(),
  principal: Entity,
  action: z.string(),
  resource: Entity,
  callId: z.string().optional().describe('The first decision of the same tool call, if this is a later one.'),
  sessionId: z.string().optional().describe('The session that it belongs to.'),
});
export type RecordedDecision = z.output<typeof RecordedDecision>;

export const Explanation = z.object({
  steps: z.array(
    z.object({
      policyId: z.string(),
      scope: z.enum(['organisation', 'workspace', 'agent', 'pack']),
      effect: PolicyEffect,
      result: z.enum(['matched', 'unmatched', 'error', 'unknown']),
      observed: z.boolean(),
      detail: z.string().optional().describe('The first part that does not hold, or the error.'),
    }),
  ),
  request: z.unknown().describe('As the policies saw it, with the facts that were added.'),
});
export type Explanation = z.output<typeof Explanation>;

export const ExplainedDecision = Decision.extend({ explanation: Explanation.optional() });
export type ExplainedDecision = z.output<typeof ExplainedDecision>;

export const FilterRequest = DecisionRequest.omit({ resource: true, session: true }).extend({
  action: DecisionRequest.shape.action.default('call_tool'),
  resources: z.array(DecisionRequest.shape.resource),
});
export type FilterRequest = z.output<typeof FilterRequest>;

export const Filtered = z.object({ items: z.array(DecisionRequest.shape.resource), policyVersion: z.string() });
export type Filtered = z.output<typeof Filtered>;
