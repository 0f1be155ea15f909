import type { AccessRequest, PolicyEvaluator } from '@capstan/policy-evaluator';
import { stableIdOf } from '@capstan/runtime';
import { maskSecrets } from '@capstan/secrets';
import { storable } from '@capstan/text';
import { LRUCache } from 'lru-cache';
import type { ToolCall } from '../tool-calls.js';
import type { SessionCache } from './cache.js';
import { SessionUse } from './session-use.js';
import type { SessionRef } from './store.js';

const AGENT_ACTIONS = new Set(
  'call_tool get_prompt read_resource return_result call_model run_command read_file write_file fetch_url'.split(' '),
);

/** Agents that act for one person share that person's sessions, so a subagent with a passport joins its parent's. */
function ownerOf({ principal }: AccessRequest): string {
  const person = (principal.attributes?.delegation as { person?: unknown } | null | undefined)?.person;
  return typeof person === 'string' ? person : principal.id;
}

/** Whether a request belongs to a session even if no policy about it reads or marks one. */
export const isInSession = ({ session, action }: AccessRequest, evaluator: PolicyEvaluator): boolean =>
  session !== undefined ||
  (evaluator.usesSessions && (AGENT_ACTIONS.has(action) || evaluator.enforcedSessionMembers.has('calls')));

/** Finds the session of a request. A name is the principal's own: nobody can read or mark another's session by it. */
export class Sessions {
  private readonly refs = new LRUCache<string, SessionRef>({ max: 50_000, maxSize: 16 << 20 });

  constructor(private readonly cache: SessionCache) {}

  useOf(workspace: string, request: AccessRequest, call: ToolCall | undefined): SessionUse {
    const [owner, name] = [ownerOf(request), request.session];
    const key = `${workspace}\n${name ?? ''}\n${owner}`;
    let ref = this.refs.get(key);
    if (!ref) {
      const id = stableIdOf('session', workspace, owner, name ?? '');
      ref = { id, workspace, principal: storable(maskSecrets(owner)), name: name && maskSecrets(name) };
      this.refs.set(key, ref, { size: key.length });
    }
    if (call && call.contribution?.sessionId !== ref.id)
      call.contribution = { sessionId: ref.id, labels: [], counts: [] };
    return new SessionUse(this.cache, ref, request, call?.contribution);
  }
}
