import { z } from 'zod';
import { line, Name, Timestamp } from './conventions.js';
import { Namespace } from './publishing.js';

export const SourceType = z
  .enum(['git', 'folder', 'archive', 'oci', 'mcp-registry', 'catalog', 'skills-index', 'auto'])
  .describe('`auto` is a URL whose type the first sync finds out.');
export type SourceType = z.output<typeof SourceType>;

const Patterns = z.strictObject({
  include: z.array(line(200)).max(1000).optional(),
  exclude: z.array(line(200)).max(1000).optional(),
});

export const SourceFilter = z
  .strictObject({ names: Patterns.optional(), tags: Patterns.optional() })
  .describe('Globs. A name matches as `name` or `namespace/name`. Exclusion wins.');
export type SourceFilter = z.output<typeof SourceFilter>;

export const SourceCredentials = z
  .strictObject({
    username: line(200).optional(),
    token: z
      .string()
      .trim()
      .regex(/^[\x20-\x7e]{1,16384}$/, 'expected one line of ASCII text')
      .optional(),
    sshKey: z
      .string()
      .max(20_000)
      .regex(/PRIVATE KEY-----/, 'expected a private key in PEM or OpenSSH form')
      .optional(),
    knownHosts: z
      .string()
      .max(200_000)
      .optional()
      .describe("The SSH server's keys. Default: the sync worker's own list."),
  })
  .describe('Stored encrypted, and never shown again.');
export type SourceCredentials = z.output<typeof SourceCredentials>;

export const NewSource = z.strictObject({
  name: Name,
  location: line(2000).describe('As people paste it. A path must be absolute, and is read on the sync workers.'),
  type: SourceType.optional().describe('Detected from the location unless given.'),
  ref: line(255).optional().describe('A git branch, tag or commit. Default: the default branch.'),
  path: line(1000).optional().describe('Only what is at or below this path.'),
  namespace: Namespace.optional(),
  intervalSeconds: z.int().min(1).max(31_536_000).optional(),
  filter: SourceFilter.optional(),
  credentials: SourceCredentials.optional(),
});
export type NewSource = z.output<typeof NewSource>;

export const SourceChange = NewSource.omit({ name: true })
  .partial()
  .extend({ namespace: Namespace.nullish(), intervalSeconds: NewSource.shape.intervalSeconds.nullable() })
  .describe(
    'What is left out stays, and `null` restores a default. A new location starts without the old type, ref and path.',
  );
export type SourceChange = z.output<typeof SourceChange>;

export const SourceProblem = z.object({
  severity: z
    .enum(['error', 'warning'])
    .describe('After an error the entry was left out; a warning says what was done.'),
  file: z.string(),
  line: z.int().optional(),
  message: z.string(),
});
export type SourceProblem = z.output<typeof SourceProblem>;

export const SyncCounts = z.object({
  added: z.int(),
  updated: z.int(),
  unchanged: z.int(),
  deleted: z.int(),
  filtered: z.int().default(0),
});
export type SyncCounts = z.output<typeof SyncCounts>;

export const RunReason = z.enum([
  'first-sync',
  'data-changed',
  'filter-changed',
  'manual',
  'up-to-date',
  'already-running',
  'check-failed',
]);
export type RunReason = z.output<typeof RunReason>;

export const SyncRun = z.object({
  id: z.uuid(),
  source: z.string(),
  trigger: z.enum(['manual', 'schedule', 'webhook']),
  status: z.enum(['queued', 'running', 'succeeded', 'skipped', 'failed']),
  reason: RunReason.optional().describe('Why it ran, or why it was skipped.'),
  servedBy: z.uuid().optional().describe('For `already-running`: the run that does the work instead.'),
  progress: z.string().optional().describe('What a running sync is doing.'),
  commit: z.string().optional(),
  counts: SyncCounts.optional(),
  problems: z.array(SourceProblem),
  error: z.string().optional(),
  createdAt: Timestamp,
  finishedAt: Timestamp.optional(),
});
export type SyncRun = z.output<typeof SyncRun>;

export const SourceCondition = z.object({
  type: z.enum(['available', 'valid', 'synced']),
  status: z.boolean(),
  message: z.string().optional(),
  since: Timestamp,
});
export type SourceCondition = z.output<typeof SourceCondition>;

export const Source = z.object({
  name: z.string(),
  type: SourceType,
  location: z.string(),
  ref: z.string().optional(),
  path: z.string().optional(),
  select: z.string().optional().describe('The one capability that the location named.'),
  namespace: z.string(),
  filter: SourceFilter,
  hasCredentials: z.boolean(),
  intervalSeconds: z.int(),
  conditions: z.array(SourceCondition),
  createdAt: Timestamp,
  nextRunAt: Timestamp,
  lastRun: SyncRun.optional(),
});
export type Source = z.output<typeof Source>;

export const Webhook = z.object({ url: z.string(), secret: z.string().describe('Shown once.') });
export type Webhook = z.output<typeof Webhook>;
