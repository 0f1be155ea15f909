import { FilterRequest } from '@capstan/api';
import { policyProto, serializerOf } from '@capstan/grpc';
import { rpcService, timeSlices, type RpcService } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { checkBatch, checkDepth, parseAs, principalIn } from '../../policies/index.js';
import type { DecisionPoint } from '../decision-point.js';
import { fromProto, toProto } from './grpc-messages.js';
import { inOrder } from './in-order.js';

const STREAM_WINDOW = 256;

const { decide, decideBatch, decideStream, filter } = policyProto.PolicyServiceService;
const POLICY_SERVICE = {
  decide: { ...decide, responseSerialize: serializerOf(policyProto.DecideResponse) },
  decideBatch: { ...decideBatch, responseSerialize: serializerOf(policyProto.DecideBatchResponse) },
  decideStream: { ...decideStream, responseSerialize: serializerOf(policyProto.DecideResponse) },
  filter,
};

export function decisionRpcs(decisionPoint: DecisionPoint, limits: Limits): RpcService {
  return rpcService(POLICY_SERVICE, {
    decide: {
      access: 'authenticated',
      handle: (message, call) => decisionPoint.decideFor(call, fromProto(message, limits, call.bytes)).then(toProto),
    },
    decideBatch: {
      access: 'authenticated',
      async handle({ requests }, call) {
        checkBatch(requests, limits);
        const valid = await timeSlices.map(call.caller, requests, (message) => fromProto(message, limits, call.bytes));
        return { responses: (await decisionPoint.decideAll(call, valid)).map(toProto) };
      },
    },
    decideStream: {
      access: 'authenticated',
      handle: (messages, call) =>
        inOrder(messages, STREAM_WINDOW, async (message): Promise<policyProto.DecideResponse> =>
          toProto(
            await decisionPoint.decideFor(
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
        const { items, policyVersion } = await decisionPoint.filter(caller, request);
        return { resources: items.map((item) => ({ attributes: undefined, ...item })), policyVersion };
      },
    },
  });
}
