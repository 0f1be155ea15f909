import { DecisionRequest, type Identity } from '@capstan/api';
import type { AccessRequest } from '@capstan/cedar-engine';
import { CapstanError } from '@capstan/errors';
import { policyProto } from '@capstan/grpc';
import { hasRole } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { formatBytes } from '@capstan/text';

function isDeeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((member) => isDeeperThan(member, depth - 1));
}

export function checkDepth({ principal, resource, context }: DecisionRequest, { decisionDepth }: Limits): void {
  if ([principal?.attributes, resource.attributes, context].some((value) => isDeeperThan(value, decisionDepth))) {
    throw new CapstanError(
      'limit_exceeded',
      `The request is nested more than ${decisionDepth} deep (limits.decisionDepth).`,
    );
  }
}

/** Holds a gRPC request to the same rules as an HTTP one. */
export function fromProto(message: policyProto.DecideRequest, limits: Limits): DecisionRequest {
  const { principal } = message;
  const parsed = DecisionRequest.safeParse({
    ...message,
    principal: principal?.type || principal?.id ? principal : undefined,
  });
  if (!parsed.success) {
    throw new CapstanError(
      'invalid_request',
      parsed.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '),
    );
  }
  checkDepth(parsed.data, limits);
  if (policyProto.DecideRequest.encode(message).finish().length > limits.decisionBytes) {
    throw new CapstanError(
      'limit_exceeded',
      `The request is over ${formatBytes(limits.decisionBytes)} (limits.decisionBytes).`,
    );
  }
  return parsed.data;
}

/** Only an enforcer or an admin may ask about someone else. Others get neither the attributes nor the groups that they claim. */
export function onBehalfOf(caller: Identity, request: DecisionRequest): AccessRequest {
  const claimed = hasRole(caller, ['enforcer']) ? request.principal : undefined;
  return { ...request, principal: claimed ?? { type: 'Client', id: caller.subject, groups: caller.groups } };
}
