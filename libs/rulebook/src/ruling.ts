import type { Decision, Reason } from '@capstan/api';
import type { Policy, PolicyEffect, Result } from '@capstan/cedar-engine';

export interface Heard {
  policy: Policy;
  result: Result;
  /** It only records what it would have done. */
  isObserved: boolean;
}

export interface Ruling extends Pick<Decision, 'outcome' | 'reasons' | 'warnings'> {
  /** The policies behind the reasons and warnings. */
  policies: Policy[];
  hasError?: boolean;
  /** The permits with an `@obligation`, where it is not a denial. */
  duties?: Policy[];
  /** What would have been ruled if nothing were in observe mode, where that is stricter. */
  observed?: Pick<Decision, 'outcome' | 'reasons'>;
}

const DEFAULT_DENY: Reason = { policyId: 'default-deny', message: 'No policy permits this action.' };

function reasonOf({ policy, result }: Heard): Reason {
  return {
    policyId: policy.id,
    message: typeof result === 'object' ? `The policy could not be evaluated: ${result.error}.` : policy.message,
  };
}

function combine(heard: readonly Heard[], needsPermit: boolean): [Decision['outcome'], Heard[]] {
  const having = (effect: PolicyEffect): Heard[] =>
    heard.filter(({ policy, result }) => policy.effect === effect && typeof result !== 'object');
  // Cedar skips a policy that errors, which would let a broken forbid allow.
  const refusals = heard.filter(({ policy, result }) => policy.effect === 'forbid' || typeof result === 'object');
  if (refusals.length > 0) return ['deny', refusals];
  const permits = having('permit');
  if (permits.length === 0 && needsPermit) return ['deny', []];
  const holds = having('approve');
  return holds.length > 0 ? ['approval_required', holds] : ['allow', permits];
}

const reasonsOf = (outcome: Decision['outcome'], behind: Heard[]): Reason[] =>
  behind.length === 0 && outcome === 'deny' ? [DEFAULT_DENY] : behind.map(reasonOf);

const bindsDuty = ({ policy }: Heard): boolean => policy.annotations.obligation !== undefined;

/** For what has already happened, where no permit is needed: every forbid that matched or failed. */
export function objectionsOf(heard: readonly Heard[]): Pick<Ruling, 'reasons' | 'warnings' | 'policies'> {
  const against = heard.filter(({ policy }) => policy.effect !== 'permit');
  const isMild = ({ policy, result, isObserved }: Heard): boolean =>
    isObserved || policy.effect === 'warn' || result !== 'matched';
  return {
    reasons: against.filter((each) => !isMild(each)).map(reasonOf),
    warnings: against.filter(isMild).map(reasonOf),
    policies: against.map(({ policy }) => policy),
  };
}

/** From the policies that matched or failed. With `observesDefault`, the lack of a permit is only recorded too. */
export function rulingOf(heard: readonly Heard[], observesDefault: boolean): Ruling {
  const enforced = heard.filter(({ isObserved }) => !isObserved);
  const [outcome, behind] = combine(enforced, !observesDefault);
  const flagged = heard.filter(({ policy, result }) => policy.effect === 'warn' && typeof result !== 'object');
  const ruling: Ruling = {
    outcome,
    reasons: reasonsOf(outcome, behind),
    warnings: flagged.map(reasonOf),
    policies: behind.concat(flagged).map(({ policy }) => policy),
    hasError: heard.some(({ result }) => typeof result === 'object'),
  };
  if (outcome !== 'deny' && heard.some(bindsDuty)) ruling.duties = heard.filter(bindsDuty).map(({ policy }) => policy);
  if (enforced.length === heard.length && !observesDefault) return ruling;

  const [strict, causes] = combine(heard, true);
  if (strict === outcome) return ruling;
  ruling.observed = { outcome: strict, reasons: reasonsOf(strict, causes) };
  const lead =
    strict === 'deny' ? 'Observe mode: this would have been denied.' : 'Observe mode: this would have needed approval.';
  ruling.warnings.push(
    ...ruling.observed.reasons.map(({ policyId, message }) => ({ policyId, message: `${lead} ${message}` })),
  );
  ruling.policies.push(...causes.map(({ policy }) => policy));
  return ruling;
}
