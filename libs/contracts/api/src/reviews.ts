import { z } from 'zod';
import { line } from './conventions.js';

export const ReviewDecision = z.strictObject({ decision: z.enum(['approve', 'reject']), reason: line(2000) });
export type ReviewDecision = z.output<typeof ReviewDecision>;

export const VersionDiff = z.object({
  ref: z.string(),
  from: z.string().optional().describe('Absent where there is no earlier version to compare with.'),
  to: z.string(),
  files: z.array(
    z.object({
      path: z.string(),
      change: z.enum(['added', 'removed', 'changed']),
      executable: z.boolean().optional().describe('The new value, where it changed.'),
      patch: z.string().optional().describe('A unified diff.'),
      omitted: z.enum(['binary', 'too-large']).optional().describe('Why there is no patch.'),
    }),
  ),
});
export type VersionDiff = z.output<typeof VersionDiff>;
