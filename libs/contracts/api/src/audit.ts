import { z } from 'zod';
import { Flag, line, PageQuery, Timestamp } from './conventions.js';

const Instant = z.iso.datetime({ offset: true });
const Position = z.coerce.number().int().min(0);

export const AuditFilter = z.strictObject({
  since: Instant.optional(),
  until: Instant.optional().describe('Not included.'),
  type: line(200).optional().describe('An event type, such as `capstan.policy.decision.made`.'),
  actor: line(8200).optional().describe('Who caused it, such as `Client:ada`, or whom a decision is about.'),
  action: line(256).optional(),
  outcome: line(64)
    .optional()
    .describe("A decision's outcome, an admission, a scan's verdict or an approval's status."),
  capability: line(1000).optional().describe('A reference, with or without its kind, namespace and version.'),
  policy: line(1000).optional().describe('The id of a policy behind a reason or a warning.'),
  control: line(200).optional(),
  subject: line(1000).optional(),
  decisionId: line(200).optional().describe('A decision, what cites it, and the later decisions of its tool call.'),
  traceId: line(32).optional(),
  sessionId: z.uuid().optional().describe("An agent's session: its decisions, and the changes to its labels."),
});
export type AuditFilter = z.output<typeof AuditFilter>;

export const AuditQuery = AuditFilter.extend({ ...PageQuery.shape, oldestFirst: Flag });
export type AuditQuery = z.output<typeof AuditQuery>;

export const AuditExportQuery = AuditFilter.extend({ format: z.enum(['jsonl', 'csv']).default('jsonl') });
export const AuditTailQuery = AuditFilter.extend({
  after: z.coerce.number().int().min(-1).optional().describe('An index. Default: the newest.'),
});

export const AuditCountsQuery = AuditFilter.extend({
  intervalSeconds: z.coerce
    .number()
    .int()
    .min(1)
    .max(366 * 86_400)
    .default(3600),
  by: z.enum(['outcome', 'type', 'action', 'actor', 'capability', 'policy', 'control']).optional(),
});
export type AuditCountsQuery = z.output<typeof AuditCountsQuery>;

export const AuditCount = z.object({ time: Timestamp, value: z.string().optional(), count: z.int() });
export type AuditCount = z.output<typeof AuditCount>;

export const AuditEntry = z.object({
  index: z.int(),
  id: z.string(),
  type: z.string(),
  time: z.string(),
  actor: z.string(),
  subject: z.string().optional(),
  decisionId: z.string().optional(),
  traceId: z.string().optional(),
  data: z.unknown(),
  leafHash: z.string(),
});
export type AuditEntry = z.output<typeof AuditEntry>;

export const AuditCheckpoint = z.object({
  workspace: z.string(),
  origin: z.string(),
  size: z.int(),
  note: z.string().describe('The checkpoint in the signed-note format.'),
  handovers: z.array(z.string()).describe('Signed notes, oldest first, in which each key names its successor.'),
  verifierKey: z.string(),
});
export type AuditCheckpoint = z.output<typeof AuditCheckpoint>;

export const InclusionQuery = z
  .strictObject({ index: Position.optional(), decisionId: line(200).optional() })
  .refine(
    ({ index, decisionId }) => (index === undefined) !== (decisionId === undefined),
    'give either index or decisionId',
  );
export type InclusionQuery = z.output<typeof InclusionQuery>;

export const Receipt = AuditCheckpoint.extend({
  index: z.int(),
  event: z.unknown().describe('Its RFC 8785 form is the leaf. Null once it is pruned.'),
  leafHash: z.string(),
  hashes: z.array(z.string()).describe('The RFC 9162 inclusion proof, in base64.'),
});
export type Receipt = z.output<typeof Receipt>;

export const ConsistencyQuery = z.strictObject({
  from: Position,
  to: Position.optional().describe('Default: the current size.'),
});

export const Consistency = z.object({
  from: z.int(),
  to: z.int(),
  hashes: z.array(z.string()),
  checkpoint: AuditCheckpoint,
});
export type Consistency = z.output<typeof Consistency>;

const Tally = z.record(z.string(), z.int());

export const AuditReport = z.object({
  workspace: z.string(),
  since: z.string().optional(),
  until: z.string(),
  entries: z.int(),
  pruned: z.int().describe('Entries of any period that retention has emptied. They are not counted.'),
  types: Tally,
  outcomes: Tally.describe('Of decisions.'),
  controls: z.array(
    z.object({
      control: z.string(),
      entries: z.int(),
      outcomes: Tally,
      evidence: Tally.describe('By policy id or event type.'),
    }),
  ),
  checkpoint: AuditCheckpoint,
});
export type AuditReport = z.output<typeof AuditReport>;

export const DeadLetter = z.object({
  id: z.int(),
  consumer: z.string(),
  subject: z.string(),
  error: z.string(),
  failedAt: Timestamp,
  payload: z.string(),
});
export type DeadLetter = z.output<typeof DeadLetter>;
