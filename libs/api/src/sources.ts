import { NAMESPACE_PATTERN } from '@capstan/capability';
import { z } from 'zod';
import { line, Name, Timestamp } from './conventions.js';

export const SourceType = z.enum(['git', 'folder']);
export type SourceType = z.output<typeof SourceType>;

export const NewSource = z.strictObject({
  name: Name,
  location: line(2000).describe('A git URL, or the absolute path of a folder on the sync workers.'),
  type: SourceType.optional().describe('Detected from the location unless given.'),
  ref: line(255).optional().describe('A git branch, tag or commit. Default: the default branch.'),
  namespace: z.string().regex(NAMESPACE_PATTERN, 'expected a reverse-DNS name, such as com.example').optional(),
  intervalSeconds: z.int().min(1).max(31_536_000).optional(),
});
export type NewSource = z.output<typeof NewSource>;

export const SourceProblem = z.object({
  severity: z
    .enum(['error', 'warning'])
    .describe('After an error the entry was left out; after a warning it was kept.'),
  file: z.string(),
  line: z.int().optional(),
  message: z.string(),
});
export type SourceProblem = z.output<typeof SourceProblem>;

export const SyncCounts = z.object({ added: z.int(), updated: z.int(), unchanged: z.int(), deleted: z.int() });
export type SyncCounts = z.output<typeof SyncCounts>;

export const SyncRun = z.object({
  id: z.uuid(),
  source: z.string(),
  trigger: z.enum(['manual', 'schedule']),
  status: z.enum(['queued', 'running', 'succeeded', 'failed']),
  reason: z.enum(['first-sync', 'data-changed', 'up-to-date']).optional().describe('What a run that succeeded found.'),
  progress: z.string().optional().describe('What a running sync is doing.'),
  commit: z.string().optional(),
  counts: SyncCounts.optional(),
  problems: z.array(SourceProblem),
  error: z.string().optional(),
  createdAt: Timestamp,
  finishedAt: Timestamp.optional(),
});
export type SyncRun = z.output<typeof SyncRun>;

export const Source = z.object({
  name: z.string(),
  type: SourceType,
  location: z.string(),
  ref: z.string().optional(),
  namespace: z.string(),
  intervalSeconds: z.int(),
  createdAt: Timestamp,
  nextRunAt: Timestamp,
  lastRun: SyncRun.optional(),
});
export type Source = z.output<typeof Source>;
