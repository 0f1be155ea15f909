import { createHash } from 'node:crypto';
import type { AccessRequest } from '@capstan/policy-evaluator';

const sorted = (_: string, value: unknown): unknown =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
    ? Object.entries(value as Record<string, unknown>)
        .filter(([, member]) => member !== undefined)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([name, member]) => [`.${name}`, member])
        .concat([['{}', 0]])
    : value;

/** A hash of a JSON value that does not depend on the order of its keys. */
export const fingerprintOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value, sorted)).digest('base64url');

/**
 * The part of a request that an approver's trust covers: principal, action and resource, without arguments. The
 * principal's claims are left out, since they change with every new token.
 */
export const patternOf = ({ principal, action, resource }: AccessRequest): unknown[] => [
  principal.type,
  principal.id,
  action,
  resource.type,
  resource.id,
  resource.attributes?.server,
  // An approval for an agent acting for one person must not apply when it acts for another.
  (principal.attributes?.delegation as { person?: unknown } | null | undefined)?.person,
];

/** What makes two requests identical for approvals and the loop breaker: the pattern, attributes and context. */
export const exactRequestOf = (request: AccessRequest): unknown[] => [
  patternOf(request),
  request.resource.attributes ?? {},
  request.context ?? {},
];
