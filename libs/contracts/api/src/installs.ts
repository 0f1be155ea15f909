import { z } from 'zod';
import { Flag, line, PageQuery, Timestamp } from './conventions.js';

const Pinned = z.object({ ref: line(1000), version: line(300), digest: line(100) });
export type Pinned = z.output<typeof Pinned>;

export const InstallReport = z.strictObject({
  place: z.strictObject({ id: z.uuid(), machine: line(300), path: line(4096), scope: z.enum(['project', 'user']) }),
  installed: z
    .array(Pinned.extend({ harnesses: z.array(line(50)).max(50) }))
    .max(5000)
    .describe('All that is there now.'),
  quarantined: z.array(Pinned).max(5000).default([]),
});
export type InstallReport = z.output<typeof InstallReport>;

export const Install = z.object({
  principal: z.string(),
  machine: z.string(),
  path: z.string(),
  scope: z.string(),
  ref: z.string(),
  version: z.string(),
  harnesses: z.array(z.string()),
  state: z.enum(['installed', 'removed', 'quarantined']),
  installedAt: Timestamp,
  endedAt: Timestamp.optional(),
});
export type Install = z.output<typeof Install>;

export const InstallQuery = PageQuery.extend({ all: Flag.describe('Add those that were removed or quarantined.') });

export const StandingQuery = z.strictObject({ items: z.array(Pinned).max(5000) });

export const VersionStanding = Pinned.extend({
  standing: z
    .enum(['admitted', 'recalled', 'withdrawn', 'unknown'])
    .describe('A bundle that holds a recalled version counts as recalled.'),
  reason: z.string().optional(),
  latest: z.string().optional().describe('The version that is served now.'),
});
export type VersionStanding = z.output<typeof VersionStanding>;

export const NewRecall = z.strictObject({
  ref: line(1000).describe(
    'With `@version`, or `@` and a semantic range; without either, every version that there is now.',
  ),
  reason: line(2000),
  dryRun: z.boolean().default(false),
});
export type NewRecall = z.output<typeof NewRecall>;

export const Recall = z.object({
  id: z.uuid().optional().describe('Absent in a dry run.'),
  ref: z.string(),
  reason: z.string(),
  createdBy: z.string(),
  createdAt: Timestamp,
  versions: z.array(z.string()).describe('With every copy of the same content under another name.'),
  containers: z.array(z.string()).describe('The versions that are recalled because they hold that content.'),
  bundles: z.array(z.string()),
  copiesOut: z.int(),
  liftedAt: Timestamp.optional(),
  liftedBy: z.string().optional(),
});
export type Recall = z.output<typeof Recall>;

export const Exposure = z.object({
  versions: z.array(z.string()),
  copiesOut: z.int(),
  installs: z.array(Install).describe('Those still out come first. At most 10,000.'),
  uses: z
    .array(z.object({ principal: z.string(), count: z.int(), firstAt: Timestamp, lastAt: Timestamp }))
    .describe('From the journal, through hooks and gateways.'),
});
export type Exposure = z.output<typeof Exposure>;

export const Submission = z.object({
  source: z.string(),
  state: z.enum(['syncing', 'synced', 'failed']),
  error: z.string().optional(),
  path: z.string().optional().describe('The part of the source that the location means.'),
  name: z.string().optional(),
});
export type Submission = z.output<typeof Submission>;
