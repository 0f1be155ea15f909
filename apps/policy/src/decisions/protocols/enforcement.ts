import type { CallOrigin, Decision, DecisionRequest, Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { enforcementProto } from '@capstan/grpc';
import { answerEach, inSpan, rpcService, type RpcService, type ServiceContext } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { formatBytes } from '@capstan/text';
import { checkBatch, toRequest, type CatalogReplica, type PolicyStore } from '../../policies/index.js';
import type { Approvals } from '../approvals/approvals.js';
import type { Requester, DecisionPoint } from '../decision-point.js';
import type { StandingReader } from '../standing.js';
import type { ToolCall, ToolCalls } from '../tool-calls.js';

const ENFORCE = enforcementProto.EnforcementServiceService.enforce.path;
const services = ['gateway'] as const;
const callerIn = ({ callerJson }: { callerJson: string }): Identity => JSON.parse(callerJson) as Identity;
const requesterIn = (message: { callerJson: string; traceparent: string }): Requester => ({
  caller: callerIn(message),
  traceparent: message.traceparent,
});

/** The internal gRPC service through which the gateway and the sync service get decisions for their callers. */
export function enforcementRpcs(
  decisionPoint: DecisionPoint,
  approvals: Approvals,
  standingOf: StandingReader,
  catalog: CatalogReplica,
  {
    toolCalls,
    store,
    limits,
    log,
    metrics,
  }: { toolCalls: ToolCalls; store: PolicyStore; limits: Limits } & Pick<ServiceContext, 'log' | 'metrics'>,
): RpcService {
  function requestIn({ requestJson }: { requestJson: string }): DecisionRequest {
    if (Buffer.byteLength(requestJson) > limits.decisionBytes)
      throw new CapstanError(
        'limit_exceeded',
        `What policy must judge is over ${formatBytes(limits.decisionBytes)} (limits.decisionBytes).`,
      );
    return toRequest(JSON.parse(requestJson), limits);
  }

  function requestsIn(json: string): DecisionRequest[] {
    const given = JSON.parse(json) as unknown[];
    checkBatch(given, limits);
    return given.map((request) => requestIn({ requestJson: JSON.stringify(request) }));
  }

  const enforce = async (message: enforcementProto.EnforceRequest): Promise<enforcementProto.EnforceResponse> => {
    const [{ caller, traceparent }, request] = [requesterIn(message), requestIn(message)];
    const decide = (call?: ToolCall, joined?: string): Promise<Decision> => {
      request.session = joined ?? request.session;
      return decisionPoint.decideFor({ caller, traceparent, call }, request);
    };
    const decision = await (message.gatewayTool ? toolCalls.atGateway(caller, message, decide) : decide());
    const { reviewedResults = '', marksCalls, redactsCalls } = store.inForce(caller.workspace).evaluator;
    return {
      decisionJson: JSON.stringify(decision),
      session: request.session ?? '',
      reviewedResults,
      marksCalls,
      redactsCalls,
    };
  };
  const enforceInSpan: typeof enforce = (message) =>
    inSpan(ENFORCE.slice(1), { kind: 'server', traceparent: message.traceparent, passesTraceparent: true }, () =>
      enforce(message),
    );

  return rpcService(enforcementProto.EnforcementServiceService, {
    enforce: { services: [...services, 'sync'], handle: enforce },
    enforceEach: {
      services,
      passesTraceparent: true,
      handle: (messages) => answerEach(messages, enforceInSpan, { method: ENFORCE, log, metrics }),
    },
    decideToolCall: {
      services,
      async handle(message) {
        const [requester, origin] = [requesterIn(message), JSON.parse(message.originJson) as Omit<CallOrigin, 'hook'>];
        const requests = requestsIn(message.requestsJson).map((request) => ({ ...request, session: origin.session }));
        if (requests.length === 0) throw new CapstanError('invalid_request', 'The tool call has no action.');
        const decisions = await toolCalls.atProxy(requester.caller, requests, { ...message, origin }, (call) =>
          decisionPoint.decideCall({ ...requester, call }, requests),
        );
        return { decisionsJson: JSON.stringify(decisions) };
      },
    },
    reviewResult: {
      services,
      async handle(message) {
        // The gateway sends a long result in pieces.
        const request = toRequest(JSON.parse(message.requestJson), limits);
        return { redact: await decisionPoint.review(requesterIn(message), request, requestsIn(message.actionsJson)) };
      },
    },
    check: {
      services,
      handle: async (message) => ({
        decisionJson: JSON.stringify(await decisionPoint.check(requesterIn(message), requestIn(message), message.asks)),
      }),
    },
    getStanding: {
      services,
      handle: async (message) => ({ standingJson: JSON.stringify(await standingOf(callerIn(message))) }),
    },
    sift: {
      services,
      async handle(message) {
        const resources = JSON.parse(message.resourcesJson) as DecisionRequest['resource'][];
        const kept = new Set(
          (await decisionPoint.filter(callerIn(message), { action: message.action, resources })).items,
        );
        return { allowed: resources.flatMap((resource, at) => (kept.has(resource) ? at : [])) };
      },
    },
    catchUp: { services, handle: ({ revision }) => catalog.reach(revision).then(() => ({})) },
    awaitApproval: {
      services,
      handle: (message) => approvals.wait(callerIn(message), message.approvalId, message.seconds),
    },
  });
}
