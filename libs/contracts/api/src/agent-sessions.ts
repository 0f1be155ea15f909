import { z } from 'zod';
import { line, PageQuery, Timestamp } from './conventions.js';

/** Names the session of a call to a gateway or to a model proxy. */
export const AGENT_SESSION_HEADER = 'capstan-agent-session';

export const Label = line(100);

/** What policies read as `context.session`. */
export const SessionFacts = z.object({
  labels: z.array(z.string()),
  observedLabels: z.array(z.string()).describe('Labels from rules in observe mode. Only such rules see them.'),
  calls: z.int().describe('The calls that were allowed.'),
  subagents: z.int().describe('Those of the calls that started a subagent.'),
  messages: z.int().describe('Those of the calls that sent a message to another agent.'),
});
export type SessionFacts = z.output<typeof SessionFacts>;

export const SESSION_COUNTS = ['calls', 'subagents', 'messages'] as const;
export type SessionCount = (typeof SESSION_COUNTS)[number];

export const Mark = z.object({
  label: z.string(),
  policyId: z.string(),
  observed: z.boolean().optional().describe('The rule is in observe mode.'),
});
export type Mark = z.output<typeof Mark>;

export const MarkingCall = Mark.extend({
  decisionId: z.string(),
  action: z.string(),
  resource: z.object({ type: z.string(), id: z.string() }),
  time: Timestamp,
});
export type MarkingCall = z.output<typeof MarkingCall>;

export const AgentSession = SessionFacts.extend({
  id: z.uuid(),
  name: z.string().optional().describe('Absent for the session of calls that name none.'),
  principal: z.string().describe('For agents with a passport, the person whom they act for.'),
  startedAt: Timestamp,
  lastSeenAt: Timestamp,
  ended: z.boolean().describe('It has been idle for so long that the next call starts afresh.'),
});
export type AgentSession = z.output<typeof AgentSession>;

export const AgentSessionDetail = AgentSession.extend({
  markingCalls: z.array(MarkingCall).describe('The calls that gave it its labels, oldest first.'),
});
export type AgentSessionDetail = z.output<typeof AgentSessionDetail>;

export const AgentSessionQuery = PageQuery.extend({
  principal: line(8192).optional(),
  name: line(1000).optional(),
  label: Label.optional(),
});
export type AgentSessionQuery = z.output<typeof AgentSessionQuery>;

export const LabelClearing = z.strictObject({ label: Label, reason: line(2000) });
export type LabelClearing = z.output<typeof LabelClearing>;
