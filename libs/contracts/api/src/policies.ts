import { z } from 'zod';
import { line, Name, Timestamp } from './conventions.js';
import { Outcome, Reason } from './decisions.js';

export const IdentityMapping = z.strictObject({
  groupClaim: line(200).optional(),
  roleClaim: line(200).optional(),
  groupType: z
    .string()
    .regex(/^[A-Za-z_]\w{0,99}$/)
    .optional(),
  multiValuedClaims: z.array(line(200)).max(100).optional(),
});
export type IdentityMapping = z.output<typeof IdentityMapping>;

export const PolicyScope = z.enum(['organisation', 'workspace', 'agent']);

export const PolicySetInput = z.strictObject({
  text: z.string().describe('Cedar policies.'),
  entities: z.array(z.unknown()).optional().describe("Static entities, in Cedar's JSON form."),
  schema: z
    .string()
    .optional()
    .describe('A Cedar schema, in either syntax. The policies and entities must then fit it.'),
  scope: PolicyScope.default('workspace'),
  agent: line(200).optional().describe("With the scope `agent`: the principal's id."),
  identity: IdentityMapping.optional().describe("How a principal's claims become groups and sets, as in ToolHive."),
});
export type PolicySetInput = z.output<typeof PolicySetInput>;

export const PolicyProblem = z.object({
  severity: z.enum(['error', 'warning']),
  in: z.enum(['entities', 'schema']).optional().describe('Absent for the policies themselves.'),
  line: z.int(),
  column: z.int(),
  message: z.string(),
});
export type PolicyProblem = z.output<typeof PolicyProblem>;

export const PolicySetSummary = z.object({
  name: z.string(),
  version: z.int().describe('Counts the pushes to this set; 0 is the built-in text.'),
  scope: PolicyScope,
  agent: z.string().optional(),
  pushedBy: z.string().optional(),
  pushedAt: Timestamp.optional(),
});
export type PolicySetSummary = z.output<typeof PolicySetSummary>;

export const PolicySetInForce = PolicySetSummary.extend({ policyIds: z.array(z.string()) });
export type PolicySetInForce = z.output<typeof PolicySetInForce>;

export const PolicySet = z.object({ ...PolicySetInput.shape, ...PolicySetInForce.shape });
export type PolicySet = z.output<typeof PolicySet>;

export const PushedPolicySet = PolicySetInForce.extend({
  changed: z.boolean(),
  policyVersion: z.string().describe('What decisions now carry: it covers every set and mode of the workspace.'),
  warnings: z.array(PolicyProblem),
});
export type PushedPolicySet = z.output<typeof PushedPolicySet>;

export const PolicyDiff = z.object({
  name: z.string(),
  from: z.int(),
  to: z.int(),
  added: z.array(z.string()),
  removed: z.array(z.string()),
  changed: z.array(z.string()),
  patch: z.string().describe('A unified diff of the text, and of the entities, schema and scope where they differ.'),
});
export type PolicyDiff = z.output<typeof PolicyDiff>;

export const Mode = z.enum(['enforce', 'observe', 'off']);
export type Mode = z.output<typeof Mode>;

export const Modes = z.object({
  workspace: z.enum(['enforce', 'observe']),
  packs: z.record(z.string(), Mode),
  rules: z.record(z.string(), Mode),
});
export type Modes = z.output<typeof Modes>;

export const ModeChange = z.strictObject({
  workspace: Modes.shape.workspace.optional(),
  packs: z.record(Name, Mode.nullable()).optional().describe('`null` restores the default.'),
  rules: z.record(line(300), Mode.nullable()).optional(),
});
export type ModeChange = z.output<typeof ModeChange>;

export const PolicyPack = z.object({
  id: z.string(),
  title: z.string(),
  rules: z.array(z.object({ id: z.string(), effect: z.string(), reason: z.string(), mode: Mode, text: z.string() })),
});
export type PolicyPack = z.output<typeof PolicyPack>;

export const PolicyAttribute = z.object({
  path: z.string(),
  type: z.enum(['text', 'number', 'boolean', 'set', 'record']).describe('A set holds text.'),
  values: z.array(z.string()).optional().describe('Every value, or every member, that it can have.'),
  optional: z.boolean().describe('Some requests lack it.'),
});
export type PolicyAttribute = z.output<typeof PolicyAttribute>;

export const ReplayRequest = PolicySetInput.extend({
  since: z.iso.datetime({ offset: true }),
  limit: z.int().min(1).max(1_000_000).default(200_000).describe('The most decisions to read, newest first.'),
});
export type ReplayRequest = z.output<typeof ReplayRequest>;

export const Replay = z.object({
  decisions: z.int(),
  unchanged: z.int(),
  flipped: z.int(),
  masked: z.int().describe('Not replayed: an outcome depends on a value that was masked or not recorded.'),
  truncated: z.boolean().describe('The limit was reached before the start of the period.'),
  flips: z
    .array(
      z.object({
        principal: z.string(),
        action: z.string(),
        resource: z.string(),
        from: Outcome.describe('By the policies in force now.'),
        to: Outcome.describe('With the draft.'),
        count: z.int(),
        decisionId: z.string(),
        reasons: z.array(Reason),
      }),
    )
    .describe('The 1,000 commonest, each with its newest decision.'),
  principals: z.array(z.object({ principal: z.string(), count: z.int() })),
});
export type Replay = z.output<typeof Replay>;

export const VersionQuery = z.object({
  version: z.coerce
    .number()
    .int()
    .min(0)
    .max(2 ** 31 - 1)
    .optional(),
});
