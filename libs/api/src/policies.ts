import { z } from 'zod';
import { Timestamp } from './conventions.js';

export const PolicyText = z.strictObject({ text: z.string().describe('Cedar policies.') });

export const PolicyProblem = z.object({
  severity: z.enum(['error', 'warning']),
  line: z.int(),
  column: z.int(),
  message: z.string(),
});
export type PolicyProblem = z.output<typeof PolicyProblem>;

export const PolicySet = z.object({
  name: z.string(),
  version: z.int().describe('Counts the pushes to this set; 0 is the built-in text.'),
  policyIds: z.array(z.string()),
  text: z.string(),
  pushedBy: z.string().optional(),
  pushedAt: Timestamp.optional(),
});
export type PolicySet = z.output<typeof PolicySet>;

export const PushedPolicySet = PolicySet.omit({ text: true }).extend({
  changed: z.boolean(),
  policyVersion: z.string().describe('What decisions now carry: it covers every set of the workspace.'),
  warnings: z.array(PolicyProblem),
});
export type PushedPolicySet = z.output<typeof PushedPolicySet>;
