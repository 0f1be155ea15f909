// The policies that read `context.flow`.
import { FLOW_TESTS, type FlowFacts } from '@capstan/action-facts';
import type { SessionFacts } from '@capstan/api';
import type { CedarRequest, Policy } from '@capstan/cedar-engine';

export const FLOW_LIMITS = ['maxSubagents', 'maxMessages'];

const MEMBERS = [...FLOW_TESTS, ...FLOW_LIMITS];
const known = new WeakMap<Policy, boolean>();

/** Whether a policy reads a member that Capstan supplies. Any other policy sees the caller's own `context.flow`. */
export function readsFlow(policy: Policy): boolean {
  let reads = known.get(policy);
  if (reads !== undefined) return reads;
  const { attributes } = policy;
  known.set(policy, (reads = attributes.has('flow') && MEMBERS.some((name) => attributes.has(name))));
  return reads;
}

const ownFlowOf = ({ context: { flow } }: CedarRequest): object | undefined =>
  typeof flow === 'object' && flow !== null && !Array.isArray(flow) ? flow : undefined;

/** The request with `context.flow` filled in. Other members that the caller put there stay. */
export const withFlow = (request: CedarRequest, flow: FlowFacts | undefined): CedarRequest => ({
  ...request,
  context: { ...request.context, flow: flow && ownFlowOf(request) ? { ...ownFlowOf(request), ...flow } : flow },
});

/** The same for two requests that the data-flow pack's rules cannot tell apart. They do not read the count of calls. */
export function caseOf(action: CedarRequest['action'], flow: FlowFacts, session: SessionFacts | undefined): string {
  let tests = 0;
  for (const name of FLOW_TESTS) tests = tests * 2 + Number(flow[name]);
  const held = session
    ? JSON.stringify([session.labels, session.observedLabels, session.subagents, session.messages])
    : '';
  return `${tests} ${held} ${action.type} ${action.id}`;
}
