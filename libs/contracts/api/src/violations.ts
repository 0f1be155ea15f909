import { z } from 'zod';
import { line, PageQuery, Timestamp } from './conventions.js';
import { Reason } from './decisions.js';

export const Violation = z.object({
  id: z.uuid(),
  principal: z.object({ type: z.string(), id: z.string() }),
  span: z.object({
    traceId: z.string(),
    spanId: z.string(),
    name: z.string(),
    model: z.string().optional(),
    tool: z.string().optional(),
  }),
  reasons: z.array(Reason).describe('The forbids that it matched.'),
  warnings: z.array(Reason).describe('Those that only warn, or are in observe mode. They cost no trust.'),
  controls: z.array(z.string()).optional(),
  policyVersion: z.string(),
  foundAt: Timestamp,
});
export type Violation = z.output<typeof Violation>;

export const ViolationQuery = PageQuery.extend({ principal: line(8192).optional() });
export type ViolationQuery = z.output<typeof ViolationQuery>;
