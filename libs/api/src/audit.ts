import { z } from 'zod';
import { Flag, line, PageQuery, Timestamp } from './conventions.js';

export const AuditQuery = PageQuery.extend({
  decisionId: line(200).optional(),
  type: line(200).optional().describe('An event type, such as `capstan.policy.decision.made`.'),
  subject: line(1000).optional(),
  actor: line(300).optional(),
  traceId: line(32).optional(),
  oldestFirst: Flag,
});
export type AuditQuery = z.output<typeof AuditQuery>;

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

export const AuditLeaf = z.object({
  index: z.int(),
  body: z.string().describe('The event as RFC 8785 canonical JSON: the exact text that was hashed.'),
  leafHash: z.string(),
});
export type AuditLeaf = z.output<typeof AuditLeaf>;

export const AuditCheckpoint = z.object({
  origin: z.string(),
  size: z.int(),
  note: z.string().describe('The checkpoint in the signed-note format.'),
  verifierKey: z.string(),
});
export type AuditCheckpoint = z.output<typeof AuditCheckpoint>;

export const DeadLetter = z.object({
  id: z.int(),
  consumer: z.string(),
  subject: z.string(),
  error: z.string(),
  failedAt: Timestamp,
  payload: z.string(),
});
export type DeadLetter = z.output<typeof DeadLetter>;
