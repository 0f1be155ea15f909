import type { Decision, DecisionRequest } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { policyProto } from '@capstan/grpc';
import type { Limits } from '@capstan/settings';
import { formatBytes } from '@capstan/text';
import { principalIn, toRequest } from '../../policies/index.js';

/** `callBytes` is the size of the whole call, which spares measuring each request of a small one. */
export function fromProto(message: policyProto.DecideRequest, limits: Limits, callBytes = Infinity): DecisionRequest {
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

export const toProto = (decision: Decision): policyProto.DecideResponse =>
  Object.assign(decision, { obligations: decision.obligations ?? [] });
