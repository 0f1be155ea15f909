import { z } from 'zod';
import { Flag, line, PageQuery, Timestamp } from './conventions.js';

const Pinned = z.object({ ref: line(1000), version: line(300), digest: line(100) });
export type Pinned = z.output<typeof Pinned>;

const FoundAt = z
  .array(line(4096))
  .max(100)
  .optional()
  .describe('For copies that Capstan did not write, and recognised by their content: where they are, within `path`.');

export const InstallReport = z.strictObject({
  place: z.strictObject({ id: z.uuid(), machine: line(300), path: line(4096), scope: z.enum(['project', 'user']) }),
  installed: z
    .array(Pinned.extend({ harnesses: z.array(line(50)).max(50), foundAt: FoundAt }))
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
  foundAt: FoundAt,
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

const Digest = z.string().regex(/^sha256:[0-9a-f]{64}$/, 'Expected "sha256:" and 64 hexadecimal digits');

export const CopyDigests = z.strictObject({
  main: z.array(Digest).min(1).max(10).describe('The file that a harness loads, from its exact form to its loosest.'),
  others: z.array(Digest).max(50_000).default([]).describe('The files around it.'),
});
export type CopyDigests = z.output<typeof CopyDigests>;

export const IdentifyQuery = z.strictObject({ copies: z.array(CopyDigests).max(1000) });

export const IdentifiedCopy = Pinned.extend({
  index: z.int().describe('Its position in `copies`.'),
  recall: z.string().optional().describe('The reason, if it is recalled.'),
  latest: z.string().optional().describe('The version that is served now.'),
});
export type IdentifiedCopy = z.output<typeof IdentifiedCopy>;

export const Identified = z.object({
  items: z.array(IdentifiedCopy).describe('The copies that were recognised.'),
  stamp: z
    .string()
    .optional()
    .describe('Answers hold until this changes. Absent while versions are being indexed, when some may be missed.'),
});
export type Identified = z.output<typeof Identified>;

export const NewRecall = z.strictObject({
  ref: line(1000).describe(
    'With `@version`, or `@` and a semantic range; without either, every version that there is now.',
  ),
  reason: line(2000),
  dryRun: z.boolean().default(false),
});
export type NewRecall = z.output<typeof NewRecall>;

const Dependants = z
  .array(z.string())
  .optional()
  .describe('The skills that require those versions, directly or not. Absent in a list of recalls.');

export const Recall = z.object({
  id: z.uuid().optional().describe('Absent in a dry run.'),
  ref: z.string(),
  reason: z.string(),
  createdBy: z.string(),
  createdAt: Timestamp,
  versions: z.array(z.string()).describe('With every copy of the same content under another name.'),
  containers: z.array(z.string()).describe('The versions that are recalled because they hold that content.'),
  bundles: z.array(z.string()),
  dependants: Dependants,
  copiesOut: z.int(),
  liftedAt: Timestamp.optional(),
  liftedBy: z.string().optional(),
});
export type Recall = z.output<typeof Recall>;

export const ExposureQuery = z.object({
  ref: line(1000),
  all: Flag.describe('Count every version that `ref` means. Without it, if some are recalled, only those count.'),
});

export const Exposure = z.object({
  versions: z.array(z.string()).describe('The versions that were counted.'),
  isRecalled: z.boolean().optional().describe('Whether every version that was counted is recalled.'),
  dependants: Dependants,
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
