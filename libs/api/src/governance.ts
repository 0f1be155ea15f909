import { NAMESPACE_PATTERN } from '@capstan/capability';
import { z } from 'zod';
import { CapabilityItem } from './capabilities.js';
import { line } from './conventions.js';

/** The source that holds what is published through the API. No synced source can have its name. */
export const PUBLISHED_SOURCE = 'published';

export const Namespace = z.string().regex(NAMESPACE_PATTERN, 'expected a reverse-DNS name, such as com.example');
const Version = z.string().regex(/^(?!latest$)[A-Za-z0-9][A-Za-z0-9._+-]{0,199}$/, 'expected a version, such as 1.2.0');

export const PublishQuery = z.object({
  namespace: Namespace.optional().describe('For entries that declare none. Default: `local.published`.'),
  version: Version.optional().describe('For entries that declare none.'),
  name: line(200).optional().describe('For an entry at the root that declares none.'),
});
export type PublishQuery = z.output<typeof PublishQuery>;

export const Published = z.object({
  items: z.array(CapabilityItem),
  warnings: z.array(z.object({ file: z.string(), line: z.int().optional(), message: z.string() })),
});
export type Published = z.output<typeof Published>;

export const NewBundle = z.strictObject({
  name: z.string().regex(/^[a-z0-9]([a-z0-9-]{0,62}[a-z0-9])?$/, 'expected lower-case letters, digits and hyphens'),
  namespace: Namespace.optional(),
  version: Version.optional(),
  description: line(1024),
  members: z
    .array(line(1000))
    .min(1)
    .max(500)
    .describe('References. One without a version is pinned to the version served now.'),
});
export type NewBundle = z.output<typeof NewBundle>;

export const AliasName = z
  .string()
  .regex(
    /^(?!latest$|v\d)[a-z][a-z0-9-]{0,62}$/,
    'expected a lower-case word that is not "latest" and does not look like a version',
  );

export const StatusChange = z.strictObject({ status: z.enum(['active', 'deprecated']), message: line(500).optional() });
export type StatusChange = z.output<typeof StatusChange>;

export const TagList = z.strictObject({ tags: z.array(line(100)).max(50) });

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

/** The source of the capabilities that stand for gateways' backends. */
export const GATEWAY_SOURCE = 'gateways';
