import { z } from 'zod';
import { line, PageQuery, Timestamp } from './conventions.js';

export const ObligationStatus = z.enum(['open', 'overdue', 'fulfilled', 'withdrawn']);

export const Obligation = z.object({
  id: z.uuid(),
  duty: z.string(),
  assignee: z.string(),
  dueAt: Timestamp,
  status: ObligationStatus.describe('`withdrawn` where its decision could not be answered.'),
  principal: z.string().describe('Whose action brought it about.'),
  policyId: z.string(),
  decisionId: z.string(),
  createdAt: Timestamp,
  fulfilment: z.object({ by: z.string(), at: Timestamp, note: z.string().optional() }).optional(),
});
export type Obligation = z.output<typeof Obligation>;

export const ObligationQuery = PageQuery.extend({
  status: ObligationStatus.optional(),
  assignee: line(8192).optional(),
});
export type ObligationQuery = z.output<typeof ObligationQuery>;

export const Fulfilment = z.strictObject({ note: line(2000).optional() });
