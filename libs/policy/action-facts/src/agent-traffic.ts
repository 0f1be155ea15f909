import type { Act } from './facts.js';

// Each harness's own names for these tools, without case or underscores.
const STARTS_SUBAGENT = /^(?:agent|task|workflow|spawnagent|invokeagent|runsubagent)$/;
const SENDS_MESSAGE = /^(?:sendmessage|sendinput|writeagent|resumeagent)$/;

/** Whether a request starts a subagent or sends a message to another agent, as the name of the count that it adds to. */
export function agentTrafficOf({ action, resource }: Omit<Act, 'context'>): 'subagents' | 'messages' | undefined {
  if (action !== 'call_tool' || resource.attributes?.server !== undefined) return undefined;
  const name = resource.id.toLowerCase().replaceAll('_', '');
  if (STARTS_SUBAGENT.test(name)) return 'subagents';
  return SENDS_MESSAGE.test(name) ? 'messages' : undefined;
}
