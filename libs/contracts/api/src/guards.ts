import { z } from 'zod';
import { Flag, line, Name, PageQuery, Timestamp } from './conventions.js';
import { TokenUsage } from './model-proxies.js';
import { DataFlowLists } from './data-flow.js';

const Seconds = z
  .int()
  .min(1)
  .max(366 * 86_400);
const names = (meaning: string) =>
  z.array(line(1000)).min(1).optional().describe(`${meaning} \`*\` matches any text. Default: all.`);

const Counted = z.strictObject({
  id: Name,
  principals: names('The ids of those that it applies to.'),
  actions: names('The actions that it applies to.'),
  resources: names('The ids of the resources that it applies to.'),
  per: z.enum(['principal', 'workspace']).default('principal'),
  seconds: Seconds.describe('The window, which starts with its first use.'),
});

const distinctIds = (list: { id: string }[]): boolean => new Set(list.map(({ id }) => id)).size === list.length;

const PerMillion = z.number().min(0).max(1e6);

/** What a million tokens cost, in the currency of the budgets. */
export const ModelPrice = z.strictObject({
  model: line(1000).describe('`*` matches any text. The most specific match counts.'),
  input: PerMillion,
  output: PerMillion,
  cacheRead: PerMillion.optional().describe('Default: as input.'),
  cacheWrite: PerMillion.optional().describe('Default: as input.'),
});
export type ModelPrice = z.output<typeof ModelPrice>;

export const Guards = z.strictObject({
  rateLimits: z
    .array(Counted.extend({ limit: z.int().min(1) }))
    .max(100)
    .refine(distinctIds, 'each needs its own id')
    .default([]),
  loopBreaker: z
    .strictObject({ repeats: z.int().min(1), seconds: Seconds })
    .optional()
    .describe('Denies an identical request after so many.'),
  budgets: z
    .array(
      Counted.extend({
        unit: z.enum(['cost', 'tokens']),
        limit: z.number().positive().max(1e9),
        lockoutSeconds: Seconds.optional().describe('Default: until the window ends.'),
      }),
    )
    .max(100)
    .refine(distinctIds, 'each needs its own id')
    .default([]),
  prices: z
    .array(ModelPrice)
    .max(1000)
    .refine((list) => new Set(list.map(({ model }) => model)).size === list.length, 'each model can have one price')
    .optional()
    .describe('What a million tokens of each model cost, for budgets and trace checks.'),
  offline: z
    .strictObject({ seconds: Seconds })
    .optional()
    .describe('Lets hooks decide from a bundle of policies, for so long after the server gave it out.'),
  traces: z
    .strictObject({
      models: names('The approved models.'),
      tools: z
        .array(line(1000))
        .optional()
        .describe('The approved tools. Default: those that policy could allow the agent to call.'),
      maxTokens: z.int().min(1).optional(),
      maxCost: z.number().positive().max(1e9).optional(),
      maxSeconds: z.number().positive().max(1e9).optional(),
      requiredTags: z
        .array(line(200))
        .max(100)
        .optional()
        .describe('Attributes that a span or its resource must have.'),
    })
    .optional()
    .describe('What trace checks hold each GenAI span to.'),
  dataFlow: DataFlowLists.optional().describe('The lists and caps of the `data-flow` pack.'),
  decoys: z.array(line(1000)).max(1000).default([]).describe('Names of tools that no honest agent calls.'),
});
export type Guards = z.output<typeof Guards>;

export type GuardsInput = z.input<typeof Guards>;

export const Usage = z.strictObject({
  principal: line(8192).optional().describe("Honoured for enforcers and admins. Default: the caller's own id."),
  action: line(256).optional(),
  resource: line(8192).optional(),
  cost: z.number().min(0).optional(),
  tokens: z.number().min(0).optional(),
  model: line(1000)
    .optional()
    .describe('With `usage`, in place of `cost` and `tokens`: the price list gives the cost.'),
  usage: z.strictObject(TokenUsage.shape).partial().optional(),
});
export type Usage = z.output<typeof Usage>;

export const NewLockout = z
  .strictObject({
    principal: line(8192).optional().describe("The agent's id."),
    workspace: z.literal(true).optional().describe('Every principal in the workspace.'),
    reason: line(2000),
    expiresAt: z.iso.datetime({ offset: true }).optional().describe('Default: until it is lifted.'),
  })
  .refine(
    ({ principal, workspace }) => (principal === undefined) !== (workspace === undefined),
    'give either principal or workspace',
  );
export type NewLockout = z.output<typeof NewLockout>;

export const Lockout = z.object({
  id: z.uuid(),
  principal: z.string().optional().describe('Absent for the whole workspace.'),
  cause: z.enum(['kill-switch', 'budget', 'decoy']),
  reason: z.string(),
  createdBy: z.string(),
  createdAt: Timestamp,
  expiresAt: Timestamp.optional(),
  liftedAt: Timestamp.optional(),
});
export type Lockout = z.output<typeof Lockout>;

export const LockoutQuery = PageQuery.extend({ all: Flag.describe('Add those that have ended.') });
export type LockoutQuery = z.output<typeof LockoutQuery>;
