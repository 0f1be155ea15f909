import { FilterRequest, type Decision, type DecisionRequest } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { admissionProto, policyProto, serializerOf } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { formatBytes } from '@capstan/text';

import type { Decider } from './decider.js';
import { inOrder } from './in-order.js';
import { checkBatch, checkDepth, parseAs, principalIn, toRequest } from './requests.js';

const STREAM_WINDOW = 256;

const { decide, decideBatch, decideStream, filter } = policyProto.PolicyServiceService;
const POLICY_SERVICE = {
  decide: { ...decide, responseSerialize: serializerOf(policyProto.DecideResponse) },
  decideBatch: { ...decideBatch, responseSerialize: serializerOf(policyProto.DecideBatchResponse) },
  decideStream: { ...decideStream, responseSerialize: serializerOf(policyProto.DecideResponse) },
  filter,
};

/** `callBytes` is the size of the whole call, which spares measuring each request of a small one. */
function fromProto(message: policyProto.DecideRequest, limits: Limits, callBytes = Infinity): DecisionRequest {
  const request = toRequest(
    { principal: principalIn(message), action: message.action, resource: message.resource, context: message.context },
    limits,
  );
  if (
    callBytes > limits.decisionBytes &&
    policyProto.DecideRequest.encode(message).finish().length > limits.decisionBytes
  )
    throw new CapstanError(
      'limit_exceeded',
      `The request is over ${formatBytes(limits.decisionBytes)} (limits.decisionBytes).`,
    );
  return request;
}

const toProto = (decision: Decision): policyProto.DecideResponse =>
  Object.assign(decision, { obligations: decision.obligations ?? [] });

export function decisionRpcs(decider: Decider, limits: Limits): RpcService {
  return rpcService(POLICY_SERVICE, {
    decide: {
      access: 'authenticated',
      handle: (message, call) => decider.decideFor(call, fromProto(message, limits, call.bytes)).then(toProto),
    },
    decideBatch: {
      access: 'authenticated',
      async handle({ requests }, call) {
        checkBatch(requests, limits);
        const valid = requests.map((message) => fromProto(message, limits, call.bytes));
        return { responses: (await decider.decideAll(call, valid)).map(toProto) };
      },
    },
    decideStream: {
      access: 'authenticated',
      handle: (messages, call) =>
        inOrder(messages, STREAM_WINDOW, async (message): Promise<policyProto.DecideResponse> =>
          toProto(
            await decider.decideFor(
              { caller: await call.refreshCaller(), traceparent: call.traceparent },
              fromProto(message, limits),
            ),
          ),
        ),
    },
    filter: {
      access: 'authenticated',
      async handle(message, { caller }) {
        checkBatch(message.resources, limits);
        const request = parseAs(FilterRequest, {
          ...message,
          principal: principalIn(message),
          action: message.action || undefined,
        });
        for (const resource of request.resources) checkDepth({ ...request, resource }, limits);
        const { items, policyVersion } = await decider.filter(caller, request);
        return { resources: items.map((item) => ({ attributes: undefined, ...item })), policyVersion };
      },
    },
  });
}

export function admissionRpcs(decider: Decider, limits: Limits): RpcService {
  return rpcService(admissionProto.AdmissionServiceService, {
    admit: {
      services: ['registry'],
      async handle({ workspace, candidates }) {
        const inForce = await decider.inForce(workspace);
        const questions = candidates.map(({ decisionId, traceparent, request: message }) => {
          if (!message) throw new CapstanError('invalid_request', 'A candidate has no request.');
          const request = { ...fromProto(message, limits, 0), principal: { type: 'Service', id: 'registry' } };
          return {
            workspace,
            request,
            id: decisionId,
            traceparent: traceparent || undefined,
          };
        });
        return {
          decisions: await Promise.all(questions.map((question) => decider.admit(question, inForce).then(toProto))),
          rules: inForce.rulebook.admissionRules,
        };
      },
    },
  });
}
