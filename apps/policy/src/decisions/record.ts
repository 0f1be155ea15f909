import type { Decision, Delegation } from '@capstan/api';
import { contentDigest } from '@capstan/capability';
import type { DataOf, events } from '@capstan/events';
import {
  controlsOf,
  type AccessRequest,
  type CapabilityFacts,
  type PolicyResult,
  type RequestEvaluation,
} from '@capstan/policy-evaluator';
import { maskSecrets, maskValue } from '@capstan/secrets';
import type { SessionUse } from './sessions/session-use.js';
import type { ToolCall } from './tool-calls.js';

type Recorded = DataOf<typeof events.decisionMade>;

/** Leaves room under NATS's default max_payload of 1 MiB. */
export const MAX_RECORDED_BYTES = 512 * 1024;
const MAX_REASONS = 100;
const IN_ARGUMENTS = { personalData: true };

/**
 * What a decision was based on, besides its request. `policyResult` is absent if it was denied before policy
 * evaluation.
 */
export interface DecisionBasis {
  policyResult?: PolicyResult;
  evaluation?: RequestEvaluation;
  facts?: CapabilityFacts | undefined;
  delegation?: Delegation | undefined;
  call?: ToolCall | undefined;
  session?: SessionUse | undefined;
}

const bounded = <T>(items: T[]): T[] => (items.length > MAX_REASONS ? items.slice(0, MAX_REASONS) : items);

/**
 * Builds a decision's event data and its JSON. Secrets are masked everywhere, and personal data everywhere but in the
 * principal. A request that is too large is kept as its digest. Members are spelled out: a spread costs far more.
 */
export function recordOf(
  request: AccessRequest,
  decision: Decision,
  { policyResult, evaluation, facts, delegation, call, session }: DecisionBasis,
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
    callId: call?.id === decision.id ? undefined : call?.id,
    outcome: decision.outcome,
    // An error from cedar-wasm can quote the value that caused it.
    reasons: policyResult?.hasError ? maskValue(bounded(decision.reasons), IN_ARGUMENTS) : bounded(decision.reasons),
    warnings: policyResult?.hasError ? maskValue(bounded(decision.warnings), IN_ARGUMENTS) : bounded(decision.warnings),
    policyVersion: decision.policyVersion,
    approvalId: decision.approvalId,
    obligations: decision.obligations,
    redact: decision.redact,
    delegation: delegation && { chain: delegation.chain, links: delegation.links },
    principal,
    action: request.action,
    resource,
    context,
    masked:
      context !== request.context || resource.id !== what.id || resource.attributes !== what.attributes || undefined,
    ruled: !policyResult ? 'unheard' : policyResult.outcome === decision.outcome ? undefined : policyResult.outcome,
    observed: policyResult?.observed && maskValue(policyResult.observed, IN_ARGUMENTS),
    controls: policyResult && controlsOf(policyResult),
    facts,
    claims: evaluation?.recordedClaims(),
    hazards: evaluation?.hazards.length ? evaluation.hazards : undefined,
    session: session?.ref.name,
    sessionId: session?.ref.id,
    sessionFacts: session?.facts,
    marks: decision.outcome === 'allow' ? policyResult?.marks : undefined,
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
