// One tool call can pass the model proxy, several hooks and then a gateway. Each asks, and all are about the same call.
import { hash } from 'node:crypto';
import { posix } from 'node:path';
import type { CallOrigin, Decision, DecisionRequest, Identity } from '@capstan/api';
import { canonicalJson } from '@capstan/text';
import { LRUCache } from 'lru-cache';
import { fingerprintOf } from './fingerprint.js';
import type { Handoffs } from './handoffs.js';
import type { Contribution } from './sessions/session-use.js';

/** What the decisions of one tool call share. */
export interface ToolCall {
  /** The model proxy counts as a hook. */
  at: 'hook' | 'gateway';
  /** Record what the policies would refuse or hold, and allow it. */
  observes?: boolean;
  contribution?: Contribution | undefined;
  /** The id of the call's first decision, once there is one. */
  id?: string | undefined;
  /** The same for each of the call's hooks, if the harness identifies its calls. */
  hookKey?: string | undefined;
  /** The same for the hook and for the gateway that the call goes on to. */
  gatewayKey?: string | undefined;
  /** The holds among its actions so far, each with what came of it. */
  holds: { subject: string; policyIds: string[]; answer: Pick<Decision, 'outcome' | 'reasons' | 'approvalId'> }[];
}

export interface GatewayCall {
  gatewayTool: string;
  argumentsDigest: string;
}

/** An allowed call, as the next enforcement point learns of it. */
export interface Handoff extends Pick<ToolCall, 'id' | 'contribution'> {
  session: string | undefined;
  /** From the model proxy: its decisions, and the policies whose holds a reviewer lifted. */
  decisions?: Decision[];
  approved?: string[];
  /** The id of its first action's resource. */
  target?: string;
}

interface HookSteps {
  decide(call: ToolCall): Promise<Decision[]>;
  stillStand(decisions: Decision[]): boolean;
  /** Whether the hook, which knows the machine's files, finds nothing against a call that the model proxy allowed. */
  confirm(call: ToolCall, approved: string[]): Promise<boolean>;
}

interface Answered {
  hooks: string[];
  event: string | undefined;
  decisions: Promise<Decision[]>;
}

/** A harness runs its hooks one after another, or all at once. */
export const BETWEEN_HOOKS_MS = 60_000;
// A harness has settings for the machine, the user and the project, and each may wire the hook.
const MAX_SAME_HOOK = 3;
const MAX_REMEMBERED = 20_000;

const withoutPunctuation = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '');

function gatewayKeyOf(
  { workspace, subject, delegation }: Identity,
  { gatewayTool, argumentsDigest }: GatewayCall,
): string {
  // Harnesses respell the characters in a name that their model's API refuses.
  const name = withoutPunctuation(gatewayTool);
  return hash('sha256', JSON.stringify([workspace, subject, delegation?.chain, name, argumentsDigest]), 'base64url');
}

function callOf(caller: Identity, requests: DecisionRequest[], origin: Omit<CallOrigin, 'hook'> | undefined): ToolCall {
  const { session, event, gatewayTool } = origin ?? {};
  const given = (requests[0]?.context?.arguments ?? {}) as { uri?: unknown };
  // A harness's tool for reading a resource also names the server, which the gateway is not sent.
  const sent = gatewayTool?.endsWith('_resources/read') ? { uri: given.uri ?? '' } : given;
  const argumentsDigest = gatewayTool && hash('sha256', canonicalJson(sent));
  return {
    at: 'hook',
    hookKey: event && fingerprintOf([session, event]),
    gatewayKey: argumentsDigest && gatewayKeyOf(caller, { gatewayTool, argumentsDigest }),
    holds: [],
  };
}

/**
 * The same for a call at the model proxy and at the hook. Not every harness gives its hook the model's id for a call,
 * and the proxy knows neither the working folder nor what is installed, so it is made of what both see.
 */
function proxyKeyOf({ workspace, subject, delegation }: Identity, [first]: DecisionRequest[]): string {
  const { action, resource, context = {} } = first as DecisionRequest;
  const file =
    action === 'read_file' && context.search ? context.search : [posix.basename(resource.id), context.content];
  const target = resource.type === 'File' ? file : (context.arguments ?? context.command ?? resource.id);
  return fingerprintOf(['proxy', workspace, subject, delegation?.chain, action, target]);
}

/** The proxy may know neither the session, nor a path's folder, nor where a server's name ends and its tool's begins. */
function isSameCall(proxied: Handoff, { resource }: DecisionRequest, session: string | undefined): boolean {
  if (proxied.session !== undefined && proxied.session !== session) return false;
  const { target = '' } = proxied;
  if (resource.type === 'File') return resource.id.endsWith(target.replace(/^[^]*\$\{\w+\}|^\.(?=\/|$)/, ''));
  if (resource.type !== 'Tool') return true;
  const [theirs, ours] = [withoutPunctuation(target), withoutPunctuation(resource.id)];
  return theirs.endsWith(ours) || ours.endsWith(theirs) || resource.attributes?.builtIn === true;
}

const areAllowed = (decisions: Decision[]): boolean => decisions.every(({ outcome }) => outcome === 'allow');

/**
 * Joins the decisions of one tool call. A further hook gets the first one's decisions from this replica's memory. What
 * the model proxy passes to a hook, and either to a gateway, reaches every replica, as approvals do.
 */
export class ToolCalls {
  private readonly answered = new LRUCache<string, Answered>({ max: MAX_REMEMBERED, ttl: BETWEEN_HOOKS_MS });

  constructor(private readonly handoffs: Handoffs<Handoff>) {}

  async atProxy(
    caller: Identity,
    requests: DecisionRequest[],
    { origin, observes }: { origin: Omit<CallOrigin, 'hook'>; observes: boolean },
    decide: HookSteps['decide'],
  ): Promise<Decision[]> {
    const call = { ...callOf(caller, requests, origin), observes };
    const decisions = await decide(call);
    if (!areAllowed(decisions)) return decisions;
    const { id, contribution, holds } = call;
    const approved = holds.flatMap(({ policyIds }) => policyIds);
    const handoff = {
      id,
      contribution,
      session: origin.session,
      decisions,
      approved,
      target: requests[0]?.resource.id,
    };
    await Promise.all([this.handoffs.put(proxyKeyOf(caller, requests), handoff), this.toGateway(call, origin.session)]);
    return decisions;
  }

  /** Decides a hook's call, unless the model proxy or another hook has asked about it and those decisions still stand. */
  async atHook(
    caller: Identity,
    requests: DecisionRequest[],
    origin: CallOrigin | undefined,
    steps: HookSteps,
  ): Promise<Decision[]> {
    const { hook = '', session, event } = origin ?? {};
    const decide = async (): Promise<Decision[]> => {
      const [first] = requests;
      const proxied =
        first && (await this.handoffs.take(proxyKeyOf(caller, requests), (each) => isSameCall(each, first, session)));
      const call = { ...callOf(caller, requests, origin), id: proxied?.id, contribution: proxied?.contribution };
      const isConfirmed = proxied?.decisions && (await steps.confirm(call, proxied.approved ?? []));
      const decisions = (isConfirmed ? proxied.decisions : undefined) ?? (await steps.decide(call));
      if (areAllowed(decisions)) await this.toGateway(call, session);
      return decisions;
    };
    if (session === undefined || requests.length === 0) return decide();

    const key = fingerprintOf([caller.workspace, caller.subject, caller.delegation?.chain, session, requests]);
    const earlier = this.answered.get(key);
    const [isNewHook, isSameEvent] = [!earlier?.hooks.includes(hook), event !== undefined && event === earlier?.event];
    if (earlier && (isNewHook || (isSameEvent && earlier.hooks.length < MAX_SAME_HOOK))) {
      earlier.hooks.push(hook);
      const decisions = await earlier.decisions.catch(() => undefined);
      // A refusal is repeated only where this cannot be a retry, which an approval may have come before.
      const isRepeatable = (isNewHook && isSameEvent) || (decisions && areAllowed(decisions));
      if (decisions && isRepeatable && steps.stillStand(decisions)) return decisions;
    }
    const decisions = decide();
    this.answered.set(key, { hooks: [hook], event, decisions });
    return decisions;
  }

  /** `decide` is given the session that an earlier enforcement point knew the call to be in. */
  async atGateway(
    caller: Identity,
    given: GatewayCall,
    decide: (call: ToolCall, session: string | undefined) => Promise<Decision>,
  ): Promise<Decision> {
    const gatewayKey = gatewayKeyOf(caller, given);
    const earlier = await this.handoffs.take(gatewayKey);
    const { id, contribution, session } = earlier ?? {};
    let decision: Decision | undefined;
    try {
      return (decision = await decide({ at: 'gateway', id, contribution, gatewayKey, holds: [] }, session));
    } finally {
      // The call is made again after an approval or a failure, and must not then be outside its session.
      if (earlier && (decision?.outcome ?? 'approval_required') === 'approval_required')
        await this.handoffs.put(gatewayKey, earlier);
    }
  }

  private async toGateway({ id, gatewayKey, contribution }: ToolCall, session: string | undefined): Promise<void> {
    if (gatewayKey && id) await this.handoffs.put(gatewayKey, { id, contribution, session });
  }
}
