import { PolicySetInput, type PolicySet } from '@capstan/api';
import { contentsOf } from '@capstan/policy-evaluator';
import type { PolicySetVersion } from '../generated/client.js';

export type StoredSet = Omit<PolicySet, 'policyIds'>;

export function toStoredSet({ name, version, definition, pushedBy, pushedAt }: PolicySetVersion): StoredSet {
  return { ...PolicySetInput.parse(JSON.parse(definition)), name, version, pushedBy, pushedAt: pushedAt.toISOString() };
}

export const withPolicyIds = (set: StoredSet): PolicySet => ({
  ...set,
  policyIds: contentsOf(set).policies.map(({ id }) => id),
});

/** A set's content as canonical JSON, for storing and comparing. */
export function definitionOf({ text, entities, schema, scope, agent, identity }: PolicySetInput): string {
  return JSON.stringify({ text, entities, schema, scope, agent, identity });
}
