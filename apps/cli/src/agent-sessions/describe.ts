import type { AgentSession, DataFlowReport, Mark, MarkingCall, SessionCall, TimelineEntry } from '@capstan/api';
import { columns, fields, table } from '@capstan/terminal';
import { plural, truncate } from '@capstan/text';

const labelOf = ({ label, observed }: Pick<Mark, 'label' | 'observed'>): string =>
  observed ? `${label} (observed)` : label;

export const labelsOf = ({ labels, observedLabels }: AgentSession): string | undefined =>
  [...labels, ...observedLabels.map((label) => labelOf({ label, observed: true }))].join(', ') || undefined;

export function describeSession(session: AgentSession): string[] {
  const { id, name, principal, startedAt, lastSeenAt, ended, calls, subagents, messages } = session;
  return fields({
    Session: id,
    Name: name,
    Principal: principal,
    Labels: labelsOf(session) ?? 'none',
    Allowed: [plural(calls, 'call'), plural(subagents, 'subagent'), plural(messages, 'message')].join(', '),
    Started: startedAt,
    'Last call': ended ? `${lastSeenAt} (it has ended)` : lastSeenAt,
  });
}

export function describeMarkingCalls(heading: string, calls: MarkingCall[]): string[] {
  const rows = calls.map((call) => [
    labelOf(call),
    call.policyId,
    `decision ${call.decisionId}`,
    `${call.action} ${call.resource.id}`,
  ]);
  return rows.length === 0 ? [] : ['', heading, ...columns(rows, { indent: '  ', whole: true })];
}

function effectsOf({ outcome, reasons, approvalId, marks, redact, observed }: SessionCall): string[] {
  const rulesOf = (all: SessionCall['reasons']): string => all.map(({ policyId }) => policyId).join(', ');
  return [
    outcome === 'allow' ? [] : `by ${rulesOf(reasons)}`,
    approvalId === undefined ? [] : `approval ${approvalId}`,
    [...new Set(marks.map((mark) => `+${labelOf(mark)}`))],
    redact.length === 0 ? [] : `masks ${redact.join(' and ')}`,
    observed ? `would be ${observed.outcome === 'deny' ? 'denied' : 'held'} by ${rulesOf(observed.reasons)}` : [],
  ].flat();
}

export function describeTimeline(entries: TimelineEntry[]): string[] {
  if (entries.length === 0) return ['  The journal has none of its calls. A new one takes a moment to arrive.'];
  const rows = entries.map((entry) =>
    entry.kind === 'clearing'
      ? [entry.time, 'cleared', entry.label, `by ${entry.by}: ${entry.reason}`]
      : [
          entry.time,
          entry.outcome === 'approval_required' ? 'held' : entry.outcome,
          `${entry.action} ${truncate(entry.resource.id, 60)}`,
          effectsOf(entry).join('; '),
        ],
  );
  return columns(rows, { indent: '  ', whole: true });
}

export function describeReport(report: DataFlowReport): string[] {
  const { since, until, seen, held, rules, principals, destinations, sessions, truncated } = report;
  const summary = [
    `From ${since} until ${until}, the observed rules of the data-flow pack would have held`,
    `${held.calls} of ${plural(seen.calls, 'call')}, in ${held.sessions} of ${plural(seen.sessions, 'session')}.`,
  ];
  if (held.calls === 0) return summary;
  return [
    ...summary,
    ...Object.entries({ RULE: rules, PRINCIPAL: principals, DESTINATION: destinations }).flatMap(([title, groups]) => [
      '',
      ...table(groups, { CALLS: (g) => g.calls, SESSIONS: (g) => g.sessions, [title]: (g) => g.name }, ''),
    ]),
    '',
    ...table(
      sessions,
      { CALLS: (s) => s.calls, SESSION: (s) => s.id, PRINCIPAL: (s) => s.principal, NAME: (s) => s.name },
      '',
    ),
    ...(truncated ? ['', 'There is more than a report lists. Shorten the period.'] : []),
  ];
}
