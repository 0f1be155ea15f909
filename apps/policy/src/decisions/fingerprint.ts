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

/** The same for the same JSON, in whatever order its keys came. */
export const fingerprintOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value, sorted)).digest('base64url');

/** Who does what to which thing. A principal's claims are left out, since they change with every new token. */
export const patternOf = ({ principal, action, resource }: AccessRequest): unknown[] => [
  principal.type,
  principal.id,
  action,
  resource.type,
  resource.id,
  resource.attributes?.server,
  // What is approved for one person's errand is not approved for another's.
  (principal.attributes?.delegation as { person?: unknown } | null | undefined)?.person,
];

export const exactlyOf = (request: AccessRequest): unknown[] => [
  patternOf(request),
  request.resource.attributes ?? {},
  request.context ?? {},
];
