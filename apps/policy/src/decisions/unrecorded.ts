// A decision between being made and being recorded, when its side effects can still be kept or reverted.
import { randomUUID } from 'node:crypto';
import type { Decision } from '@capstan/api';
import type { AccessRequest, PolicyResult, RequestEvaluation } from '@capstan/policy-evaluator';
import type { InForce } from '../policies/index.js';
import { recordOf, type DecisionBasis } from './record.js';
import type { SessionUse } from './sessions/session-use.js';

export type Answer = Omit<Decision, 'id' | 'policyVersion'>;
export type Undo = () => Promise<void>;

/** A decision that is made, but not yet recorded. */
export interface UnrecordedDecision extends ReturnType<typeof recordOf> {
  decision: Decision;
  evaluation: RequestEvaluation | undefined;
  policyResult: PolicyResult | undefined;
  /** The decision point tells it whether the action will be done. */
  session: SessionUse | undefined;
  /** Steps that restore the approval that the decision spent, and withdraw the obligations that it created. */
  undos?: Undo[];
}

export function toUnrecordedDecision(
  request: AccessRequest,
  { version }: InForce,
  answer: Answer,
  basis: DecisionBasis,
  id: string = randomUUID(),
): UnrecordedDecision {
  const { outcome, reasons, warnings, approvalId, obligations } = answer;
  const redact = outcome === 'allow' ? basis.policyResult?.redact : undefined;
  const decision = { id, outcome, reasons, warnings, policyVersion: version, approvalId, obligations, redact };
  if (basis.call) basis.call.id ??= id;
  const { data, json } = recordOf(request, decision, basis);
  return {
    decision,
    data,
    json,
    evaluation: basis.evaluation,
    policyResult: basis.policyResult,
    session: basis.session,
  };
}

/** Reverts the side effects of decisions that will not be acted on. */
export async function undoAll(unrecorded: Pick<UnrecordedDecision, 'undos' | 'session'>[]): Promise<void> {
  for (const { session } of unrecorded) session?.withdraw();
  await Promise.allSettled(unrecorded.flatMap(({ undos = [] }) => undos.map((undo) => undo())));
}

/** Tells a decision's session whether its action will be done. A label is in force before the decision is answered. */
export function settle({ session, decision, policyResult }: UnrecordedDecision): Promise<void> | undefined {
  if (decision.outcome === 'allow') return session?.commit(decision.id, policyResult?.marks);
  session?.withdraw();
  return undefined;
}

/** For an action that is allowed by itself, in a call that will not be made. */
export function forgetMarks(made: UnrecordedDecision): void {
  if (made.data.marks) made.json = JSON.stringify(Object.assign(made.data, { marks: undefined }));
}
