import { z } from 'zod';
import { MarkingCall } from './agent-sessions.js';
import { line, PageQuery, Timestamp } from './conventions.js';
import { Reason } from './decisions.js';

export const ApprovalStatus = z.enum(['pending', 'approved', 'rejected', 'expired', 'used']);

export const Vote = z.object({
  decision: z.enum(['approve', 'reject']),
  by: z.string(),
  at: Timestamp,
  reason: z.string().optional(),
  trustSeconds: z.int().optional(),
});
export type Vote = z.output<typeof Vote>;

export const NewVote = z.strictObject({
  decision: Vote.shape.decision,
  reason: line(2000).optional(),
  trustSeconds: z
    .int()
    .positive()
    .optional()
    .describe('Allow this principal this action on this resource, with any arguments, for so long.'),
});
export type NewVote = z.output<typeof NewVote>;

export const Approval = z.object({
  id: z.uuid(),
  status: ApprovalStatus,
  request: z
    .object({
      principal: z.object({ type: z.string(), id: z.string() }),
      action: z.string(),
      resource: z.looseObject({ type: z.string(), id: z.string() }),
      context: z.unknown().optional(),
    })
    .describe('Secrets in it are masked.'),
  requestedBy: z.string().describe('Who asked for the decision.'),
  reasons: z.array(Reason),
  session: z
    .object({ id: z.uuid(), markingCalls: z.array(MarkingCall) })
    .optional()
    .describe("Set where the session's history is why it is held, with the calls that led there."),
  approvers: z.int().describe('How many distinct reviewers must approve.'),
  votes: z.array(Vote),
  createdAt: Timestamp,
  expiresAt: Timestamp,
  trustedUntil: Timestamp.optional(),
});
export type Approval = z.output<typeof Approval>;

export const ApprovalQuery = PageQuery.extend({ status: ApprovalStatus.optional() });
export type ApprovalQuery = z.output<typeof ApprovalQuery>;
