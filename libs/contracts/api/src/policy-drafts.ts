import { parseEntity } from '@capstan/text';
import { z } from 'zod';
import { SessionFacts } from './agent-sessions.js';
import { DecisionRequest, Explanation, Outcome, PolicyEffect, Reason, Redaction, UnknownFacts } from './decisions.js';
import { PolicyDiff, PolicyProblem, PolicySetInput } from './policies.js';

const shorthand = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((given) => (typeof given === 'string' ? (parseEntity(given) ?? given) : given), schema);
const Members = z.record(z.string(), z.unknown());

export const PolicyCase = z.strictObject({
  name: z.coerce.string().optional(),
  principal: shorthand(DecisionRequest.shape.principal.unwrap()).default({ type: 'Client', id: 'anyone' }),
  action: DecisionRequest.shape.action,
  resource: shorthand(DecisionRequest.shape.resource),
  context: Members.optional(),
  facts: z.looseObject({ admission: z.string().default('admitted'), unknown: UnknownFacts.optional() }).optional(),
  claims: Members.optional(),
  session: SessionFacts.partial().strict().optional().describe('What the session holds. Default: a new session.'),
  expect: Outcome,
  marks: z.array(z.string()).optional().describe('The labels that the session would gain.'),
  redact: z.array(Redaction).optional(),
  reasons: z.array(z.string()).optional(),
  warnings: z.array(z.string()).optional(),
});
export type PolicyCase = z.output<typeof PolicyCase>;
export type PolicyCaseInput = z.input<typeof PolicyCase>;

export const CaseResult = z.object({
  name: z.string(),
  passed: z.boolean(),
  expected: z.string(),
  outcome: Outcome,
  reasons: z.array(Reason),
  warnings: z.array(Reason),
  steps: Explanation.shape.steps.optional(),
});
export type CaseResult = z.output<typeof CaseResult>;

export const DraftTest = PolicySetInput.extend({ cases: z.array(PolicyCase).min(1).max(200) });

export const DraftCheck = z.object({
  problems: z.array(PolicyProblem),
  policies: z.array(
    z.object({
      id: z.string(),
      effect: PolicyEffect,
      text: z.string(),
      offset: z.int().describe('Where it starts in the draft, in UTF-16 units.'),
      requirements: z.array(z.string()).describe('Everything that must hold for it to match, as Cedar.'),
      json: z.unknown().describe("Cedar's JSON form."),
    }),
  ),
  diff: PolicyDiff.optional().describe('From the version in force. Absent where the draft has an error.'),
});
export type DraftCheck = z.output<typeof DraftCheck>;
