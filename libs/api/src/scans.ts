import { SEVERITIES, VERDICTS } from '@capstan/scan-rules';
import { z } from 'zod';
import { Timestamp } from './conventions.js';

export const Severity = z.enum(SEVERITIES);

export const ScanSummary = z.object({
  id: z.uuid(),
  verdict: z.enum(VERDICTS),
  complete: z.boolean().describe('False if any content went unexamined.'),
  ruleSetVersion: z.string(),
  counts: z.record(Severity, z.int()),
  rules: z.array(z.string()).describe('The rules that found something.'),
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
});
export type Finding = z.output<typeof Finding>;

export const Scan = ScanSummary.extend({
  versionId: z.uuid(),
  ref: z.string(),
  version: z.string(),
  digest: z.string(),
});
export type Scan = z.output<typeof Scan>;

export const ScanReport = Scan.extend({ findings: z.array(Finding) });
export type ScanReport = z.output<typeof ScanReport>;
