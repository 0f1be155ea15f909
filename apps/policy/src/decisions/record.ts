import type { Decision, Delegation } from '@capstan/api';
import { contentDigest } from '@capstan/capability';
import type { DataOf, events } from '@capstan/events';
import type { AccessRequest, CapabilityFacts, Hearing, Ruling } from '@capstan/rulebook';
import { maskSecrets, maskValue } from '@capstan/secrets';

type Recorded = DataOf<typeof events.decisionMade>;

/** Leaves room under NATS's default max_payload of 1 MiB. */
export const MAX_RECORDED_BYTES = 512 * 1024;
const MAX_REASONS = 100;
const IN_ARGUMENTS = { personalData: true };

/** What a decision rested on, beside its request. Without a ruling, a guard refused before any policy was heard. */
export interface Grounds {
  ruling?: Ruling;
  hearing?: Hearing;
  facts?: CapabilityFacts | undefined;
  delegation?: Delegation | undefined;
}

export function controlsOf({ policies }: Pick<Ruling, 'policies'>): string[] | undefined {
  const named = policies.filter(({ annotations }) => annotations.control);
  return named.length === 0
    ? undefined
    : [...new Set(named.flatMap(({ annotations }) => annotations.control?.split(/\s*,\s*/) ?? []))];
}

const bounded = <T>(items: T[]): T[] => (items.length > MAX_REASONS ? items.slice(0, MAX_REASONS) : items);

/**
 * What the journal keeps of a decision, with its JSON. Secrets are masked everywhere, and personal data everywhere but
 * in who asked. A request that is too large is kept as its digest. Members are spelled out: a spread costs far more.
 */
export function recordOf(
  request: AccessRequest,
  decision: Decision,
  { ruling, hearing, facts, delegation }: Grounds,
): { data: Recorded; json: string } {
  const { principal: who, resource: what } = request;
  const principal = {
    type: who.type,
    id: maskSecrets(who.id),
    groups: who.groups,
    unknownGroups: who.unknownGroups,
    attributes: maskValue(who.attributes),
  };
  const resource = {
    type: what.type,
    id: maskValue(what.id, IN_ARGUMENTS),
    attributes: maskValue(what.attributes, IN_ARGUMENTS),
  };
  const context = maskValue(request.context, IN_ARGUMENTS);
  const data: Recorded = {
    decisionId: decision.id,
    outcome: decision.outcome,
    // An error from cedar-wasm can quote the value that caused it.
    reasons: ruling?.hasError ? maskValue(bounded(decision.reasons), IN_ARGUMENTS) : bounded(decision.reasons),
    warnings: ruling?.hasError ? maskValue(bounded(decision.warnings), IN_ARGUMENTS) : bounded(decision.warnings),
    policyVersion: decision.policyVersion,
    approvalId: decision.approvalId,
    obligations: decision.obligations,
    delegation: delegation && { chain: delegation.chain, links: delegation.links },
    principal,
    action: request.action,
    resource,
    context,
    masked:
      context !== request.context || resource.id !== what.id || resource.attributes !== what.attributes || undefined,
    ruled: !ruling ? 'unheard' : ruling.outcome === decision.outcome ? undefined : ruling.outcome,
    observed: ruling?.observed && maskValue(ruling.observed, IN_ARGUMENTS),
    controls: ruling && controlsOf(ruling),
    facts,
    claims: hearing?.recordedClaims(),
    hazards: hearing?.hazards.length ? hearing.hazards : undefined,
  };
  const json = JSON.stringify(data);
  if (json.length * 3 <= MAX_RECORDED_BYTES || Buffer.byteLength(json) <= MAX_RECORDED_BYTES) return { data, json };

  const omittedDigest = contentDigest(JSON.stringify([principal, resource, context]));
  const short = {
    ...data,
    principal: { type: principal.type, id: principal.id },
    resource: { type: resource.type, id: resource.id },
    context: undefined,
    omittedDigest,
  };
  return { data: short, json: JSON.stringify(short) };
}
