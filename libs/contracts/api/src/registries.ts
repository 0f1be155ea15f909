import { z } from 'zod';
import { line, Name, Timestamp } from './conventions.js';

const ClaimValue = z.union([line(500), z.boolean(), z.number()]);

export const ClaimRule = z
  .record(line(200), z.union([ClaimValue, z.array(ClaimValue).min(1).max(100)]))
  .describe('Every claim must have one of its values. An API key has the claims `sub`, `groups` and `roles`.');
export type ClaimRule = z.output<typeof ClaimRule>;

export const DEFAULT_REGISTRY = 'default';

export const RegistrySettings = z.strictObject({
  sources: z
    .array(Name)
    .max(1000)
    .default([])
    .describe('In order: where two serve one name, the first wins. Empty means all, for the default registry only.'),
  claims: ClaimRule.default({}),
  public: z.boolean().default(false).describe('Served without a credential.'),
});
export type RegistrySettings = z.output<typeof RegistrySettings>;

export const Registry = z.object({
  name: z.string(),
  sources: z.array(z.string()),
  claims: ClaimRule,
  public: z.boolean(),
  path: z.string().describe("Where its protocols are served, below the server's URL."),
  updatedAt: Timestamp.optional(),
});
export type Registry = z.output<typeof Registry>;
