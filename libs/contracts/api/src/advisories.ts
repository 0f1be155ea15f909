import { z } from 'zod';
import { Flag, line, PageQuery, Timestamp } from './conventions.js';
import { PackageUse } from './packages.js';
import { Severity } from './scans.js';

export const AdvisoryId = z
  .string()
  .regex(/^[A-Za-z\d][\w.:-]{0,199}$/, 'expected up to 200 letters, digits and the characters . _ : -');

export const Advisory = z.object({
  id: z.string(),
  aliases: z.array(z.string()),
  summary: z.string(),
  isMalware: z.boolean(),
  severity: Severity.optional().describe('Absent if the record gives none.'),
  packages: z.array(z.string()).describe('As `ecosystem:name`; at most 20.'),
  modified: Timestamp,
  withdrawn: Timestamp.optional(),
  mirror: z.string().optional().describe('Absent for a record that was imported from a file.'),
});
export type Advisory = z.output<typeof Advisory>;

export const AdvisoryDetail = Advisory.extend({ record: z.record(z.string(), z.unknown()).describe('In OSV form.') });
export type AdvisoryDetail = z.output<typeof AdvisoryDetail>;

export const AdvisoryQuery = PageQuery.extend({
  package: line(600)
    .regex(/^[^:]+:.+$/, 'expected ecosystem:name, such as npm:left-pad')
    .optional(),
  malware: Flag.describe('Only records of malware.'),
  matched: Flag.describe('Only records that match a version in the catalog.'),
});
export type AdvisoryQuery = z.output<typeof AdvisoryQuery>;

export const Certainty = z
  .enum(['certain', 'likely', 'unknown', 'possible'])
  .describe(
    '`certain`: every version that could be installed is affected. `likely`: the newest is. `possible`: only older ones are. `unknown`: it cannot be told.',
  );
export type Certainty = z.output<typeof Certainty>;

export const AffectedVersion = z.object({
  versionId: z.uuid(),
  ref: z.string(),
  version: z.string(),
  matches: z.array(z.object({ package: PackageUse, certainty: Certainty, rule: z.string(), severity: Severity })),
});
export type AffectedVersion = z.output<typeof AffectedVersion>;

export const AdvisoryUpload = z.strictObject({ records: z.array(z.unknown()).max(1000).describe('OSV records.') });

const ImportCounts = z.object({
  added: z.int(),
  updated: z.int(),
  unchanged: z.int().describe('Already stored, or older than the stored record.'),
  rejected: z.int(),
  versions: z.int().describe('Times that a version was queued to be matched again.'),
});

export const AdvisoryImport = ImportCounts.extend({
  problems: z.array(z.object({ place: z.string(), message: z.string() })).describe('The first 100 rejections.'),
});
export type AdvisoryImport = z.output<typeof AdvisoryImport>;

export const AdvisoryMirrorInput = z.strictObject({
  url: z
    .url({ protocol: /^https?$/ })
    .max(2000)
    .refine((url) => !/^[^/]*\/\/[^/]*@/.test(url), 'expected a URL without a user or password; give a token instead')
    .describe('A zip or JSON file of OSV records. `all.zip` is added to a URL that ends with a slash.'),
  intervalSeconds: z
    .int()
    .min(60)
    .max(366 * 86_400)
    .default(3600),
  token: z
    .string()
    .regex(/^[!-~]{1,8192}$/, 'expected a token without spaces')
    .optional()
    .describe('Sent as a bearer token. If it is left out, the stored one stays while the URL does.'),
});
export type AdvisoryMirrorInput = z.input<typeof AdvisoryMirrorInput>;

export const AdvisoryMirror = z.object({
  name: z.string(),
  url: z.string().describe('Without its query.'),
  intervalSeconds: z.int(),
  isSyncing: z.boolean().describe('A sync is due or running.'),
  syncedAt: Timestamp.optional().describe('The last sync that succeeded.'),
  error: z.string().optional().describe('Why the last sync failed.'),
  lastImport: AdvisoryImport.optional().describe('Absent if the file had not changed at the last sync.'),
});
export type AdvisoryMirror = z.output<typeof AdvisoryMirror>;
