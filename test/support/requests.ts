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
