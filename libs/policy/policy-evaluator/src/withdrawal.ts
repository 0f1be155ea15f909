import type { Reason } from '@capstan/api';
import { CAPABILITY_TYPES, type AccessRequest, type CapabilityFacts } from './request.js';

/** The installed capability that a request says it is using. */
export function capabilityOf({ resource }: Pick<AccessRequest, 'resource'>): string | undefined {
  const capability = resource.attributes?.capability;
  return typeof capability === 'string' && !CAPABILITY_TYPES.has(resource.type) ? capability : undefined;
}

/**
 * The reason to deny a capability that is recalled, or installed and now blocked (as a bundle is when a member is
 * recalled). No policy or mode overrides it.
 */
export function withdrawalOf(request: AccessRequest, facts: CapabilityFacts | undefined): Reason | undefined {
  const isBlocked = facts?.admission === 'blocked' && capabilityOf(request) !== undefined;
  if (facts?.admission !== 'recalled' && !isBlocked) return undefined;
  const name = facts.ref === undefined ? 'The capability' : `${facts.ref}@${String(facts.version)}`;
  return {
    policyId: 'recall',
    message: isBlocked
      ? `${name} is no longer admitted.`
      : `${name} was recalled${typeof facts.recall === 'string' ? `: ${facts.recall}` : '.'}`,
  };
}
