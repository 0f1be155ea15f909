import type { Act } from './facts.js';

// Each harness's own names for these tools, in any case, with or without an underscore.
const STARTS_SUBAGENT = /^(?:agent|task|workflow|spawn_?agent|invoke_?agent|run_?subagent)$/i;
const SENDS_MESSAGE = /^(?:send_?message|send_?input|write_?agent|resume_?agent)$/i;

/** Whether a request starts a subagent or sends a message to another agent, as the name of the count that it adds to. */
export function agentTrafficOf({ action, resource }: Omit<Act, 'context'>): 'subagents' | 'messages' | undefined {
  if (action !== 'call_tool' || resource.attributes?.server !== undefined) return undefined;
  if (STARTS_SUBAGENT.test(resource.id)) return 'subagents';
  return SENDS_MESSAGE.test(resource.id) ? 'messages' : undefined;
}
