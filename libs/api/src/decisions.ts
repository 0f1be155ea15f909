import { z } from 'zod';

const Attributes = z.record(z.string(), z.unknown());
const Id = z.string().min(1).max(8192);
const EntityType = z
  .string()
  .max(256)
  .regex(/^[A-Za-z_]\w*(::[A-Za-z_]\w*)*$/, 'expected a Cedar entity type, such as Client or Tool');

export const DecisionRequest = z.object({
  principal: z
    .object({ type: EntityType, id: Id, attributes: Attributes.optional(), groups: z.array(Id).optional() })
    .optional()
    .describe('Honoured for enforcers and admins. Anyone else, and a request without it, is decided as the caller.'),
  action: z.string().min(1).max(256),
  resource: z.object({ type: EntityType, id: Id, attributes: Attributes.optional() }),
  context: Attributes.optional(),
});
export type DecisionRequest = z.output<typeof DecisionRequest>;

export const Reason = z.object({ policyId: z.string(), message: z.string() });
export type Reason = z.output<typeof Reason>;

export const Decision = z.object({
  id: z.string(),
  outcome: z.enum(['allow', 'deny', 'approval_required']),
  reasons: z.array(Reason),
  warnings: z.array(Reason),
  policyVersion: z.string(),
  approvalId: z.string().optional(),
});
export type Decision = z.output<typeof Decision>;
