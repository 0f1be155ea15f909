import type { Decision } from '@capstan/api';
import { contentDigest } from '@capstan/capability';
import type { DataOf, events } from '@capstan/events';
import type { AccessRequest, CapabilityFacts, Hearing, Ruling } from '@capstan/rulebook';
import { MASK, maskSecrets, maskValue } from '@capstan/secrets';

type Recorded = DataOf<typeof events.decisionMade>;

// Leaves room under NATS's default max_payload of 1 MiB.
const MAX_RECORDED_BYTES = 512 * 1024;
const MAX_REASONS = 100;
const IN_ARGUMENTS = { personalData: true };

/** What a decision rested on, beside its request. */
export interface Grounds {
  ruled?: 'unheard';
  ruling?: Ruling;
  hearing?: Hearing;
  facts?: CapabilityFacts | undefined;
}

function controlsOf({ policies }: Ruling): string[] | undefined {
  const named = policies.filter(({ annotations }) => annotations.control);
  return named.length === 0 ? undefined : [...new Set(named.flatMap(({ annotations }) => annotations.control?.split(/\s*,\s*/) ?? []))];
}

/**
 * What the journal keeps of a decision. Secrets are masked everywhere, and personal data everywhere but in who asked.
 * A request that is too large is kept as its digest.
 */
export function recordOf(request: AccessRequest, { id, ...decision }: Decision, { ruled, ruling, hearing, facts }: Grounds): Recorded {
  const { action } = request;
  const principal = { ...request.principal, id: maskSecrets(request.principal.id), attributes: maskValue(request.principal.attributes) };
  const resource = { type: request.resource.type, id: maskValue(request.resource.id, IN_ARGUMENTS), attributes: maskValue(request.resource.attributes, IN_ARGUMENTS) };
  const context = maskValue(request.context, IN_ARGUMENTS);
  const json = JSON.stringify([principal, resource, context]);
  const hasFailed = decision.outcome === 'deny' && decision.reasons.some(({ message }) => message.startsWith('The policy could not'));
  const recorded: Recorded = {
    decisionId: id,
    ...decision,
    // An error from cedar-wasm can quote the value that caused it.
    reasons: hasFailed ? maskValue(decision.reasons.slice(0, MAX_REASONS), IN_ARGUMENTS) : decision.reasons.slice(0, MAX_REASONS),
    warnings: decision.warnings.slice(0, MAX_REASONS),
    principal,
    action,
    resource,
    context,
    masked: json.includes(MASK) || undefined,
    ruled: ruled ?? (ruling?.outcome === decision.outcome ? undefined : ruling?.outcome),
    observed: ruling?.observed && maskValue(ruling.observed, IN_ARGUMENTS),
    controls: ruling && controlsOf(ruling),
    facts,
    claims: hearing?.recordedClaims(),
    hazards: hearing?.hazards.length ? hearing.hazards : undefined,
  };
  if (json.length * 3 <= MAX_RECORDED_BYTES || Buffer.byteLength(json) <= MAX_RECORDED_BYTES) return recorded;
  return { ...recorded, principal: { type: principal.type, id: principal.id }, resource: { type: resource.type, id: resource.id }, context: undefined, omittedDigest: contentDigest(json) };
}
