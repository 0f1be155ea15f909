import { z } from 'zod';
import { Flag, line, PageQuery, Timestamp } from './conventions.js';
import { SEVERITIES, VERDICTS } from './vocabulary.js';
import { PermissionProfile } from './permissions.js';
import { Signing } from './signers.js';

export const Severity = z.enum(SEVERITIES);

export const Behaviour = z.object({
  hosts: z.array(z.string()).describe('Hosts contacted.'),
  commands: z.array(z.string()).describe('Commands run.'),
  paths: z.array(z.string()).describe('Paths read outside the project.'),
  variables: z.array(z.string()).describe('Environment variables read.'),
});

export const ScanSummary = z.object({
  id: z.uuid(),
  verdict: z.enum(VERDICTS),
  complete: z.boolean().describe('False if any content went unexamined.'),
  ruleSetVersion: z.string(),
  counts: z.record(Severity, z.int()).describe('Findings by severity, without those that are excepted.'),
  rules: z.array(z.string()).describe('The rules behind those findings, other than informational ones.'),
  gained: Behaviour.describe('What it does that the last admitted version did not; at most 100 of each.'),
  fingerprints: z.array(z.string()).describe('The findings that a reviewer accepts by approving this scan.'),
  signing: Signing.optional().describe('Who signed it. Absent if that was not checked.'),
  scannedAt: Timestamp,
});
export type ScanSummary = z.output<typeof ScanSummary>;

export const Finding = z.object({
  rule: z.string(),
  severity: Severity,
  file: z.string(),
  line: z.int(),
  message: z.string(),
  excerpt: z.string(),
  remedy: z.string(),
  owasp: z.array(z.string()),
  fingerprint: z.string(),
  exceptionId: z.uuid().optional().describe('Set while an exception covers it. It then does not count.'),
});
export type Finding = z.output<typeof Finding>;

const ScannedVersion = { versionId: z.uuid(), ref: z.string(), version: z.string(), digest: z.string() };

export const Scan = ScanSummary.extend(ScannedVersion);
export type Scan = z.output<typeof Scan>;

export const ScanReport = Scan.extend({
  findings: z.array(Finding),
  behaviour: Behaviour,
  proposedPermissions: PermissionProfile.optional().describe('For an MCP server, from its behaviour.'),
});
export type ScanReport = z.output<typeof ScanReport>;

export const ScanQuery = PageQuery.extend({ ref: line(1000).optional(), verdict: Scan.shape.verdict.optional() });
export type ScanQuery = z.output<typeof ScanQuery>;

const pattern = (meaning: string) => line(200).optional().describe(`${meaning} \`*\` matches any text.`);

export const BehaviourQuery = PageQuery.extend({
  host: pattern('A host that it contacts, or a domain above that host.'),
  command: pattern('A program that it runs.'),
  variable: pattern('An environment variable that it reads.'),
  path: pattern('A path that it reads, or a folder above that path.'),
});
export type BehaviourQuery = z.output<typeof BehaviourQuery>;

export const BehaviourMatch = z.object({
  ...ScannedVersion,
  verdict: Scan.shape.verdict,
  complete: z.boolean().describe('If false, the scan did not finish, so the version cannot be ruled out.'),
  matched: Behaviour.describe('What fits the question.'),
});
export type BehaviourMatch = z.output<typeof BehaviourMatch>;

export const Rescan = z.strictObject({ versionId: z.uuid().optional().describe('Default: every version.') });
export type Rescan = z.output<typeof Rescan>;

export const VersionFinding = Finding.extend({ scanId: z.uuid(), ...ScannedVersion });
export type VersionFinding = z.output<typeof VersionFinding>;

export const FindingQuery = PageQuery.extend({
  severity: Severity.default('info').describe('The mildest to list.'),
  rule: line(300).optional(),
  ref: line(1000).optional(),
  versionId: z.uuid().optional(),
});
export type FindingQuery = z.output<typeof FindingQuery>;

export const NewException = z.strictObject({
  digest: line(100).describe("A version's digest. The exception holds for that content, whatever its name."),
  rule: line(300),
  reason: line(2000).regex(/\S/, 'expected a reason'),
  expiresAt: z.iso.datetime({ offset: true }),
});
export type NewException = z.output<typeof NewException>;

export const ScanException = z.object({
  id: z.uuid(),
  ref: z.string(),
  digest: z.string(),
  rule: z.string(),
  reason: z.string(),
  createdBy: z.string(),
  createdAt: Timestamp,
  expiresAt: Timestamp,
  revokedAt: Timestamp.optional(),
});
export type ScanException = z.output<typeof ScanException>;

export const ExceptionQuery = PageQuery.extend({ all: Flag.describe('Add those that expired or were revoked.') });
export type ExceptionQuery = z.output<typeof ExceptionQuery>;
