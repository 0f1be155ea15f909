import type { Decision, Mark, Reason } from '@capstan/api';
import type { Policy, PolicyEffect } from '@capstan/cedar-engine';
import { isPassive, redactionsOf } from './session-policies.js';

/** A policy that matched a request, might match it, or failed on it. */
export interface PolicyMatch {
  policy: Policy;
  result: 'matched' | 'unknown' | { error: string };
  /** Why it cannot be told whether the policy matches. A forbid then counts as matching, and a permit does not. */
  missing?: string;
  /** What the request would do that the policy is about, where that is not its own action. */
  detail?: string;
  /** The policy is in observe mode: its effect is recorded but not enforced. */
  isObserved: boolean;
}

/** The combined result of the policies, before approvals and guards are applied. */
export interface PolicyResult extends Pick<Decision, 'outcome' | 'reasons' | 'warnings' | 'redact'> {
  /** The labels that the session gains if the action is allowed in the end. */
  marks?: Mark[];
  /** The policies behind the reasons and warnings. */
  policies: Policy[];
  /** A policy failed, or lacked a fact. */
  hasError?: boolean;
  /** The matching permits that have an `@obligation`. Absent on a denial. */
  obligating?: Policy[];
  /** The result if nothing were in observe mode, where that is stricter. */
  observed?: Pick<Decision, 'outcome' | 'reasons'>;
}

const DEFAULT_DENY: Reason = { policyId: 'default-deny', message: 'No policy permits this action.' };

function reasonOf({ policy, result, missing, detail }: PolicyMatch): Reason {
  if (missing !== undefined) {
    const lead =
      policy.effect === 'permit'
        ? 'This policy might permit the action, but'
        : `${policy.message} This cannot be ruled out:`;
    return { policyId: policy.id, message: `${lead} ${missing}.` };
  }
  if (detail !== undefined) return { policyId: policy.id, message: `${policy.message} ${detail}` };
  return {
    policyId: policy.id,
    message: typeof result === 'object' ? `The policy could not be evaluated: ${result.error}.` : policy.message,
  };
}

function combine(matches: readonly PolicyMatch[], needsPermit: boolean): [Decision['outcome'], PolicyMatch[]] {
  const having = (effect: PolicyEffect): PolicyMatch[] =>
    matches.filter(({ policy, result }) => policy.effect === effect && typeof result !== 'object');
  // Cedar skips a policy that errors, which would let a broken forbid allow.
  const refusals = matches.filter(
    ({ policy, result }) => policy.effect === 'forbid' || (typeof result === 'object' && !isPassive(policy)),
  );
  if (refusals.length > 0) return ['deny', refusals];
  const permits = having('permit').filter(({ missing }) => missing === undefined);
  if (permits.length === 0 && needsPermit) return ['deny', having('permit')];
  const approvals = having('approve');
  return approvals.length > 0 ? ['approval_required', approvals] : ['allow', permits];
}

const reasonsOf = (outcome: Decision['outcome'], deciding: PolicyMatch[]): Reason[] =>
  outcome === 'deny' && deciding.every(({ policy, missing }) => policy.effect === 'permit' && missing !== undefined)
    ? [DEFAULT_DENY, ...deciding.map(reasonOf)]
    : deciding.map(reasonOf);

const isPassiveMatch = ({ policy }: PolicyMatch): boolean => isPassive(policy);
const hasObligation = ({ policy }: PolicyMatch): boolean => policy.annotations.obligation !== undefined;

/**
 * For reviewing an action after the fact, where no permit is needed: the forbids that matched or failed. Only enforced,
 * certain matches are reasons; the rest are warnings.
 */
export function violationsOf(matches: readonly PolicyMatch[]): Pick<PolicyResult, 'reasons' | 'warnings' | 'policies'> {
  const against = matches.filter(({ policy }) => policy.effect !== 'permit' && !isPassive(policy));
  const isMild = ({ policy, result, missing, isObserved }: PolicyMatch): boolean =>
    isObserved || policy.effect === 'warn' || result !== 'matched' || missing !== undefined;
  return {
    reasons: against.filter((each) => !isMild(each)).map(reasonOf),
    warnings: against.filter(isMild).map(reasonOf),
    policies: against.map(({ policy }) => policy),
  };
}

/** Adds what the policies that mark or redact ask for. One that failed counts as matching. */
function addPassiveEffects(policyResult: PolicyResult, matches: readonly PolicyMatch[]): void {
  for (const { policy, isObserved } of matches) {
    if (policy.effect === 'mark')
      (policyResult.marks ??= []).push({
        label: policy.annotations.label ?? '',
        policyId: policy.id,
        observed: isObserved || undefined,
      });
    if (policy.effect !== 'redact') continue;
    policyResult.policies.push(policy);
    if (!isObserved) policyResult.redact = [...new Set([policyResult.redact ?? [], redactionsOf(policy) ?? []].flat())];
    else
      policyResult.warnings.push({
        policyId: policy.id,
        message: `Observe mode: the result would have been masked. ${policy.message}`,
      });
  }
}

/** For a result that needs no permit: only the policies that mark or redact count. */
export function passiveEffectsOf(matches: readonly PolicyMatch[]): PolicyResult {
  const passive = matches.filter(isPassiveMatch);
  const reasons = passive.map(({ policy }) => ({ policyId: policy.id, message: policy.message }));
  const policyResult: PolicyResult = { outcome: 'allow', reasons, warnings: [], policies: [] };
  addPassiveEffects(policyResult, passive);
  return policyResult;
}

function observedWarningsOf({ outcome, reasons }: Pick<Decision, 'outcome' | 'reasons'>): Reason[] {
  const lead = `Observe mode: this would have ${outcome === 'deny' ? 'been denied' : 'needed approval'}.`;
  return reasons.map(({ policyId, message }) => ({ policyId, message: `${lead} ${message}` }));
}

/** The result for a caller that only observes: the action is allowed, with a note of what would have happened. */
export function asObserved(policyResult: PolicyResult): PolicyResult {
  const { outcome, reasons, warnings } = policyResult;
  if (outcome === 'allow') return policyResult;
  return {
    ...policyResult,
    outcome: 'allow',
    reasons: [],
    warnings: [...warnings, ...observedWarningsOf(policyResult)],
    observed: policyResult.observed ?? { outcome, reasons },
  };
}

/**
 * Combines the matches into one outcome: a forbid or an error denies, as does the lack of a permit; otherwise an
 * `approve` policy requires approval. With `observesDefault`, the lack of a permit is recorded but does not deny.
 */
export function combineMatches(matches: readonly PolicyMatch[], observesDefault: boolean): PolicyResult {
  const enforced = matches.filter(({ isObserved }) => !isObserved);
  const [outcome, deciding] = combine(enforced, !observesDefault);
  const flagged = matches.filter(({ policy, result }) => policy.effect === 'warn' && typeof result !== 'object');
  const policyResult: PolicyResult = {
    outcome,
    reasons: reasonsOf(outcome, deciding),
    warnings: flagged.map(reasonOf),
    policies: deciding.concat(flagged).map(({ policy }) => policy),
    hasError: matches.some(({ result, missing }) => typeof result === 'object' || missing !== undefined),
  };
  if (matches.some(isPassiveMatch)) addPassiveEffects(policyResult, matches);
  if (outcome !== 'deny' && matches.some(hasObligation))
    policyResult.obligating = matches.filter(hasObligation).map(({ policy }) => policy);
  if (enforced.length === matches.length && !observesDefault) return policyResult;

  const [strict, causes] = combine(matches, true);
  if (strict === outcome) return policyResult;
  policyResult.observed = { outcome: strict, reasons: reasonsOf(strict, causes) };
  policyResult.warnings.push(...observedWarningsOf(policyResult.observed));
  policyResult.policies.push(...causes.map(({ policy }) => policy));
  return policyResult;
}

/** The compliance controls that the policies name in `@control`. */
export function controlsOf({ policies }: Pick<PolicyResult, 'policies'>): string[] | undefined {
  const named = policies.filter(({ annotations }) => annotations.control);
  return named.length === 0
    ? undefined
    : [...new Set(named.flatMap(({ annotations }) => annotations.control?.split(/\s*,\s*/) ?? []))];
}
