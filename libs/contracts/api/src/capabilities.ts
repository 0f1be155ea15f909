import { z } from 'zod';
import { Flag, line, Name, PageQuery, Timestamp } from './conventions.js';
import { Reason } from './decisions.js';
import { ScanSummary } from './scans.js';
import { ADMISSIONS, KINDS, STATUSES } from './vocabulary.js';

export const Kind = z.enum(KINDS);
export const Admission = z.enum(ADMISSIONS);

export const CapabilityQuery = PageQuery.extend({
  kind: Kind.optional(),
  source: Name.optional(),
  tag: line(100).optional(),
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
  statusMessage: z.string().optional(),
  admission: Admission,
  source: z.string(),
  tags: z.array(z.string()),
  installs: z.int().optional().describe('Copies of any version that are installed now. In lists and details.'),
  reasons: z.array(Reason).describe('Why the version has this admission.'),
});
export type CapabilityItem = z.output<typeof CapabilityItem>;

export const CapabilityFile = z.object({
  path: z.string(),
  digest: z.string(),
  size: z.int(),
  executable: z.boolean(),
  fromMember: z.boolean().optional().describe('In a bundle: the file belongs to a member, and is scanned there.'),
});
export type CapabilityFile = z.output<typeof CapabilityFile>;

export const Review = z.object({
  decision: z.enum(['approve', 'reject']),
  reason: z.string(),
  by: z.string(),
  at: Timestamp,
  scanId: z.string(),
  accepted: z
    .array(z.string())
    .describe('The fingerprints of the findings, and the policies, that an approval answers.'),
});
export type Review = z.output<typeof Review>;

export const Provenance = z.object({
  type: z.string().describe("The source's type, or `api` for what was published."),
  source: z.string(),
  location: z.string(),
  commit: z.string().optional().describe("A git commit, or an OCI artifact's digest."),
  path: z.string(),
  listedIn: z
    .string()
    .optional()
    .describe("For a plugin from another repository: the marketplace's file in the source."),
  isAmended: z
    .boolean()
    .optional()
    .describe(
      "That marketplace added this part, or added parts to this plugin, so the commit's signature does not count.",
    ),
});
export type Provenance = z.output<typeof Provenance>;

export const RequiredCapability = z.object({
  wanted: z.string().describe("As the skill's front matter has it."),
  standing: z
    .enum(['admitted', 'recalled', 'unavailable', 'unknown'])
    .describe('`unknown` is a bare name that the catalog lacks, which may be a program. It does not stop an install.'),
  ref: z.string().optional(),
  version: z.string().optional().describe('The version that an install brings.'),
});
export type RequiredCapability = z.output<typeof RequiredCapability>;

export const CapabilityDetail = CapabilityItem.extend({
  versionId: z.uuid(),
  createdAt: Timestamp,
  metadata: z.record(z.string(), z.unknown()),
  files: z.array(CapabilityFile),
  provenance: Provenance,
  aliases: z.array(z.string()),
  members: z.array(CapabilityItem).optional().describe('The versions that a bundle pins.'),
  requires: z.array(RequiredCapability).optional().describe('What a skill needs beside it.'),
  tools: z
    .array(z.looseObject({ name: z.string() }))
    .optional()
    .describe("An MCP server's tool definitions."),
  permissions: z
    .record(z.string(), z.unknown())
    .optional()
    .describe("An MCP server's permission profile, in ToolHive's form."),
  review: Review.optional(),
  scan: ScanSummary.optional(),
  decisionId: z.string().optional(),
});
export type CapabilityDetail = z.output<typeof CapabilityDetail>;

export const CatalogSummary = z.object({
  counts: z.record(Admission, z.int()).describe('The versions that sources now hold, by admission.'),
  revision: z.int().describe("The registry's revision. Search reflects these counts once it has reached it."),
});
export type CatalogSummary = z.output<typeof CatalogSummary>;

/** One word for whether a version is served: its admission, unless its publisher has since deleted it. */
export const admissionOrDeleted = ({ admission, status }: { admission: string; status: string }): string =>
  status === 'deleted' && admission === 'admitted' ? status : admission;
