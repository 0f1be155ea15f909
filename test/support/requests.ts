import type { DecisionRequest } from '@capstan/api';

export const PERMIT_ALL = '@id("all") permit (principal, action, resource);';

export const toolCall = (tool: string, args: object = {}, who = 'ada'): DecisionRequest => ({
  principal: { type: 'Client', id: who },
  action: 'call_tool',
  resource: { type: 'Tool', id: tool },
  context: { arguments: args },
});

/** A decision in a few words, such as "deny tools.no-dropping". */
export const gist = ({ outcome, reasons }: { outcome: string; reasons: { policyId: string }[] }) =>
  [outcome, ...reasons.map(({ policyId }) => policyId)].join(' ');

/** An OTLP export of one span, as the options of a `fetch`. */
export function exportOf(given: Record<string, string>, spanId = '00f067aa0ba902b7') {
  const attributes = Object.entries(given).map(([key, stringValue]) => ({ key, value: { stringValue } }));
  const spans = [{ traceId: '4bf92f3577b34da6a3ce929d0e0e4736', spanId, name: 'chat', attributes }];
  const body = JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] });
  return { method: 'POST', headers: { 'content-type': 'application/json' }, body };
}
