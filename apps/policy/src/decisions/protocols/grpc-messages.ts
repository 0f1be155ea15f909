import type { Decision, DecisionRequest } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { policyProto } from '@capstan/grpc';
import type { Limits } from '@capstan/settings';
import { formatBytes } from '@capstan/text';
import { principalIn, toRequest } from '../../policies/index.js';

/**
 * Converts and validates a gRPC request. `callBytes` is the size of the whole call: if that is within the limit, the
 * request need not be measured.
 */
export function fromProto(message: policyProto.DecideRequest, limits: Limits, callBytes = Infinity): DecisionRequest {
  const request = toRequest(
    {
      principal: principalIn(message),
      action: message.action,
      resource: message.resource,
      context: message.context,
      session: message.session || undefined,
    },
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
  Object.assign(decision, { obligations: decision.obligations ?? [], redact: decision.redact ?? [] });
