import { z } from 'zod';
import { CapabilityItem } from './capabilities.js';
import { line } from './conventions.js';
import { NAMESPACE_PATTERN, VERSION_PATTERN } from './vocabulary.js';

/** The source that holds what is published through the API. No synced source can have its name. */
export const PUBLISHED_SOURCE = 'published';

/** The source of the capabilities that stand for gateways' backends. */
export const GATEWAY_SOURCE = 'gateways';

export const Namespace = z.string().regex(NAMESPACE_PATTERN, 'expected a reverse-DNS name, such as com.example');
const Version = z.string().regex(VERSION_PATTERN, 'expected a version, such as 1.2.0');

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
