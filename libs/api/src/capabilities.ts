import { ADMISSIONS, KINDS, STATUSES } from '@capstan/capability';
import { z } from 'zod';
import { Flag, Name, PageQuery, Timestamp } from './conventions.js';
import { Reason } from './decisions.js';
import { ScanSummary } from './scans.js';

export const Kind = z.enum(KINDS);
export const Admission = z.enum(ADMISSIONS);

export const CapabilityQuery = PageQuery.extend({
  kind: Kind.optional(),
  source: Name.optional(),
  all: Flag.describe('Adds what each source now holds that is not admitted, and what was deleted.'),
});
export type CapabilityQuery = z.output<typeof CapabilityQuery>;

export const CapabilityItem = z.object({
  ref: z.string(),
  kind: Kind,
  namespace: z.string(),
  name: z.string(),
  version: z.string(),
  digest: z.string(),
  description: z.string(),
  status: z.enum(STATUSES),
  admission: Admission,
  source: z.string(),
  reasons: z.array(Reason).describe('Why the version has this admission.'),
});
export type CapabilityItem = z.output<typeof CapabilityItem>;

export const CapabilityFile = z.object({
  path: z.string(),
  digest: z.string(),
  size: z.int(),
  executable: z.boolean(),
});

export const Provenance = z.object({
  source: z.string(),
  location: z.string(),
  commit: z.string().optional(),
  path: z.string(),
});
export type Provenance = z.output<typeof Provenance>;

export const CapabilityDetail = CapabilityItem.extend({
  versionId: z.uuid(),
  createdAt: Timestamp,
  metadata: z.record(z.string(), z.unknown()),
  files: z.array(CapabilityFile),
  provenance: Provenance,
  scan: ScanSummary.optional(),
  decisionId: z.string().optional(),
});
export type CapabilityDetail = z.output<typeof CapabilityDetail>;

export const CatalogSummary = z.object({
  counts: z.record(Admission, z.int()).describe('The versions that sources now hold, by admission.'),
  revision: z.int().describe("The registry's revision. Search reflects these counts once it has reached it."),
});
export type CatalogSummary = z.output<typeof CatalogSummary>;
