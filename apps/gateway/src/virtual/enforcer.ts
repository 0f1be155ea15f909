import type { Decision, DecisionRequest, Standing } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { enforcementProto } from '@capstan/grpc';
import { actorOf, inBatches, MAX_MESSAGE_BYTES, Pipeline } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import type { Settings } from '@capstan/settings';
import { formatBytes, truncate } from '@capstan/text';
import type { Peers } from '../backends/pin.js';
import type { Completion, Completions } from '../completions.js';
import type { Caller, Exchange } from '../exchange.js';
import type { Revocations } from '../revocations.js';
import { SessionPolicy } from '../session-policy.js';
import { denied } from './refusals.js';

export type Resource = DecisionRequest['resource'];

/** A decision, with what the gateway needs for the call's result. */
export interface GatewayDecision extends Decision {
  session: string | undefined;
  /** Which results policy wants to review: `all`, `sensitive` or none. */
  reviewedResults: string;
  /** Whether a rule on a tool call, rather than on its result, may mark the session, or mask the result. */
  marksCalls: boolean;
  redactsCalls: boolean;
}

// Progress is reported after each poll, often enough to keep a client's own deadline from passing.
const POLL_SECONDS = 10;
// A longer request gets its own RPC, so that it neither delays nor breaks the stream that others share.
const MAX_SHARED_LENGTH = 64 * 1024;

/** Asks the policy service for the gateway's decisions, and records how calls ended. */
export class Enforcer {
  readonly sessions: SessionPolicy;
  private readonly pipeline: Pipeline<enforcementProto.EnforceRequest, enforcementProto.EnforceResponse>;

  constructor(
    private readonly policy: Peers['policy'],
    private readonly settings: Settings,
    readonly completions: Completions,
    private readonly revocations: Revocations,
  ) {
    this.sessions = new SessionPolicy(policy);
    this.pipeline = new Pipeline(policy.enforceEach, settings.rpcTimeoutSeconds * 1000);
  }

  /**
   * Gets a decision, waiting up to `waitSeconds` for an approval. Returns it if it allows, and throws otherwise.
   */
  async require(given: DecisionRequest, exchange: Exchange, waitSeconds: number): Promise<GatewayDecision> {
    const { caller, joined } = exchange;
    // A composite's steps start together, and only the first one learns the session.
    const request = { ...given, session: joined?.session ? await joined.session : caller.session };
    // An approval of a call does not cover its result.
    const toolCall = request.action === 'return_result' ? undefined : exchange.toolCall;
    const first = this.decide(caller, request, toolCall);
    if (joined && !joined.session) (joined.session = first.then(({ session }) => session)).catch(() => undefined);
    let decision = await first;
    const callerJson = JSON.stringify(exchange.caller.identity);
    for (
      let waited = 0;
      decision.outcome === 'approval_required' && waited < waitSeconds && !exchange.signal.aborted;
      waited += POLL_SECONDS
    ) {
      const [seconds, approvalId] = [Math.min(POLL_SECONDS, waitSeconds - waited), decision.approvalId ?? ''];
      exchange.progress({ progress: 0, message: `Waiting for approval ${approvalId}` });
      const { status } = await this.policy.awaitApproval(
        { callerJson, approvalId, seconds },
        { timeoutMs: (seconds + POLL_SECONDS) * 1000 },
      );
      exchange.signal.throwIfAborted();
      if (await this.revocations.isRevoked(exchange.caller))
        throw denied('Denied: the credential was revoked.', { outcome: 'deny', decisionId: decision.id });
      if (status === 'expired')
        throw denied('Denied: nobody approved it in time.', { outcome: 'deny', decisionId: decision.id });
      if (status !== 'pending') decision = await this.decide(exchange.caller, request, toolCall);
    }
    const { id: decisionId, outcome, approvalId } = decision;
    if (outcome === 'allow') return decision;
    const { origin } = exchange.caller;
    const message =
      outcome === 'deny'
        ? `Denied by policy (decision ${decisionId}). Do not try it another way. The reasons are at ${origin}/decisions/${decisionId}`
        : `This needs approval ${approvalId ?? ''}. Make the same call again once a reviewer has given it, at ${origin}/approvals/${approvalId ?? ''}`;
    throw denied(message, { outcome, decisionId, approvalId });
  }

  async check({ identity, traceparent, session }: Caller, request: DecisionRequest, asks: boolean): Promise<Decision> {
    const message = {
      callerJson: JSON.stringify(identity),
      requestJson: JSON.stringify({ ...request, session }),
      traceparent,
      asks,
    };
    return JSON.parse((await this.policy.check(message, { traceparent })).decisionJson) as Decision;
  }

  async standingOf({ identity, traceparent }: Caller): Promise<Standing> {
    const { standingJson } = await this.policy.getStanding({ callerJson: JSON.stringify(identity) }, { traceparent });
    return JSON.parse(standingJson) as Standing;
  }

  /** The items that the caller could use with some arguments. */
  async filterAllowed<Item>(
    { identity, traceparent }: Caller,
    action: string,
    items: Item[],
    resourceOf: (item: Item) => Resource,
  ): Promise<Item[]> {
    const pages = Array.from(inBatches(items, 1000), async (page) => {
      const { allowed } = await this.policy.sift(
        { callerJson: JSON.stringify(identity), action, resourcesJson: JSON.stringify(page.map(resourceOf)) },
        { traceparent },
      );
      return allowed.flatMap((at) => page.slice(at, at + 1));
    });
    return (await Promise.all(pages)).flat();
  }

  /** Queues a call's completion event. The response need not wait for it, since the decision is already recorded. */
  record({ identity, traceparent }: Caller, completion: Completion): void {
    const name = truncate(maskValue(completion.name, { personalData: true }), 500);
    this.completions.add({
      workspace: identity.workspace,
      actor: actorOf(identity),
      traceparent,
      subject: name,
      data: { ...completion, name },
    });
  }

  /** Gets one decision, and does not wait for an approval. */
  async decide(
    { identity, traceparent }: Caller,
    request: DecisionRequest,
    toolCall?: Exchange['toolCall'],
  ): Promise<GatewayDecision> {
    const { gatewayTool = '', argumentsDigest = '' } = toolCall ?? {};
    const [callerJson, requestJson] = [JSON.stringify(identity), JSON.stringify(request)];
    const message = { callerJson, requestJson, traceparent, gatewayTool, argumentsDigest };
    const { decisionBytes } = this.settings.limits;
    // The policy service refuses it by the same limit, but a message near gRPC's own would not get that far.
    if (message.requestJson.length > Math.max(decisionBytes, MAX_MESSAGE_BYTES / 4))
      throw new CapstanError(
        'limit_exceeded',
        `What policy must judge is over ${formatBytes(decisionBytes)} (limits.decisionBytes).`,
      );
    const { decisionJson, session, ...ofPolicies } = await (message.requestJson.length > MAX_SHARED_LENGTH
      ? this.policy.enforce(message, { traceparent })
      : this.pipeline.call(message));
    return { ...(JSON.parse(decisionJson) as Decision), session: session || undefined, ...ofPolicies };
  }
}
