import { DecisionRequest, type Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { policyProto } from '@capstan/grpc';
import { isIdentityClaim, type AccessRequest } from '@capstan/policy-evaluator';
import { hasRole } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { plural } from '@capstan/text';
import type { z } from 'zod';

function isDeeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (depth === 0) return true;
  for (const key in value) if (isDeeperThan((value as Record<string, unknown>)[key], depth - 1)) return true;
  return false;
}

export function checkDepth(
  { principal, resource, context }: Partial<Omit<DecisionRequest, 'session'>>,
  { decisionDepth: depth }: Limits,
): void {
  if (
    isDeeperThan(principal?.attributes, depth) ||
    isDeeperThan(resource?.attributes, depth) ||
    isDeeperThan(context, depth)
  )
    throw new CapstanError('limit_exceeded', `The request is nested more than ${depth} deep (limits.decisionDepth).`);
}

export function checkBatch({ length }: unknown[], { decisionBatch }: Limits): void {
  if (length > decisionBatch)
    throw new CapstanError(
      'limit_exceeded',
      `The batch has over ${plural(decisionBatch, 'request')} (limits.decisionBatch).`,
    );
}

export function parseAs<Output>(schema: z.ZodType<Output>, given: unknown): Output {
  const parsed = schema.safeParse(given);
  if (parsed.success) return parsed.data;
  throw new CapstanError(
    'invalid_request',
    parsed.error.issues
      .slice(0, 10)
      .map(({ path, message }) => `${path.join('.')}: ${message}`)
      .join('; '),
  );
}

/** Validates a request converted from another protocol by the same schema and limits as a native one. */
export function toRequest(given: unknown, limits: Limits): DecisionRequest {
  const request = parseAs(DecisionRequest, given);
  checkDepth(request, limits);
  return request;
}

/** A gRPC request's principal, or undefined if it is empty: Protocol Buffers cannot tell an empty one from none. */
export const principalIn = ({ principal }: Pick<policyProto.DecideRequest, 'principal'>): object | undefined =>
  principal?.type || principal?.id ? principal : undefined;

/** A token's claims as ToolHive names them. */
export const claimAttributes = (claims: object): Record<string, unknown> =>
  Object.fromEntries(Object.entries(claims).map(([name, value]) => [`claim_${name}`, value]));

/**
 * Sets a request's principal. Only an enforcer or an admin may name someone else; for others the principal is the
 * caller, and any identity claims that they sent are dropped.
 */
export function onBehalfOf(caller: Identity, request: DecisionRequest): AccessRequest {
  const { principal, context } = request;
  if (principal && hasRole(caller, ['enforcer'])) return request as AccessRequest;
  return {
    ...request,
    principal: {
      type: 'Client',
      id: caller.subject,
      groups: caller.groups,
      unknownGroups: caller.unknownGroups,
      attributes: claimAttributes(caller.claims),
    },
    context: context && Object.fromEntries(Object.entries(context).filter(([name]) => !isIdentityClaim(name))),
  };
}
