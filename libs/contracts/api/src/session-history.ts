import { z } from 'zod';
import { Mark } from './agent-sessions.js';
import { AuditFilter } from './audit.js';
import { Outcome, Reason, RecordedDecision, Redaction } from './decisions.js';
import { Composite, GatewayName } from './gateways.js';

export const SessionCall = RecordedDecision.omit({ sessionId: true, policyVersion: true }).extend({
  kind: z.literal('decision'),
  marks: z.array(Mark).describe('The labels that it gave the session.'),
  redact: z.array(Redaction).describe('What was to be masked in its result.'),
  observed: z
    .object({ outcome: Outcome, reasons: z.array(Reason) })
    .optional()
    .describe('What would have happened, if nothing were in observe mode.'),
});
export type SessionCall = z.output<typeof SessionCall>;

export const ClearedLabel = z.object({
  kind: z.literal('clearing'),
  index: z.int(),
  time: z.string(),
  label: z.string(),
  by: z.string(),
  reason: z.string(),
});
export type ClearedLabel = z.output<typeof ClearedLabel>;

export const TimelineEntry = z.discriminatedUnion('kind', [SessionCall, ClearedLabel]);
export type TimelineEntry = z.output<typeof TimelineEntry>;

export const CompositeDraftQuery = z.strictObject({
  name: Composite.shape.name.default('draft').describe("The tool's name."),
  gateway: GatewayName.optional().describe('Needed if the session called more than one.'),
});
export type CompositeDraftQuery = z.output<typeof CompositeDraftQuery>;

export const CompositeDraft = z.object({
  gateway: z.string(),
  composite: z
    .object({
      name: z.string(),
      description: z.string(),
      inputSchema: z.record(z.string(), z.unknown()),
      steps: z.array(
        z.object({
          id: z.string(),
          backend: z.string(),
          tool: z.string(),
          arguments: z.record(z.string(), z.string()),
        }),
      ),
    })
    .describe("For the gateway's `composites`. Nothing serves it until an admin adds it there."),
  notes: z.array(z.string()).describe('What was left out, for whoever reviews it.'),
});
export type CompositeDraft = z.output<typeof CompositeDraft>;

export const DataFlowReportQuery = AuditFilter.pick({ since: true, until: true });
export type DataFlowReportQuery = z.output<typeof DataFlowReportQuery>;

const Totals = z.object({ sessions: z.int(), calls: z.int() });
const Group = Totals.extend({
  name: z.string(),
  sessionIds: z.array(z.string()).describe('Up to five of its sessions, the latest first.'),
});

export const DataFlowReport = z.object({
  since: z.string(),
  until: z.string(),
  seen: Totals.describe('Every session with a call in the period, and those calls.'),
  held: Totals.describe('Those that the pack would have held or denied, had it been enforced.'),
  rules: z.array(Group),
  principals: z.array(Group),
  destinations: z.array(Group),
  sessions: z.array(
    z.object({
      id: z.string(),
      name: z.string().optional(),
      principal: z.string(),
      calls: z.int(),
      decisionId: z.string().describe('Of the latest such call.'),
      time: z.string(),
    }),
  ),
  truncated: z.boolean().describe('A list has only its 200 largest, or `held` only the latest 100,000 calls.'),
});
export type DataFlowReport = z.output<typeof DataFlowReport>;
