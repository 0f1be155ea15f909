import type { CaseResult, PolicyCase, Reason } from '@capstan/api';
import type { PolicyEvaluator } from './policy-evaluator.js';

const idsOf = (reasons: Reason[]): string =>
  reasons
    .map(({ policyId }) => policyId)
    .sort()
    .join(', ');

/** Evaluates one policy test case and compares the result. Nothing is recorded, counted or held for approval. */
export function runCase(evaluator: PolicyEvaluator, given: PolicyCase, at: number, explains = false): CaseResult {
  const {
    name = `case ${at + 1}`,
    facts,
    claims,
    expect,
    reasons: wantedReasons,
    warnings: wantedWarnings,
    ...request
  } = given;
  const evaluation = evaluator.evaluate(request, facts);
  Object.assign(evaluation.claims, claims);
  const { outcome, reasons, warnings } = evaluation.result();
  const [because, warned] = [wantedReasons, wantedWarnings].map((ids) => ids?.toSorted().join(', '));
  const passed =
    outcome === expect &&
    (because ?? idsOf(reasons)) === idsOf(reasons) &&
    (warned ?? idsOf(warnings)) === idsOf(warnings);
  const expected = `${expect}${because === undefined ? '' : ` by ${because}`}${warned === undefined ? '' : `, with warnings [${warned}]`}`;
  return { name, passed, expected, outcome, reasons, warnings, steps: explains ? evaluation.explain() : undefined };
}
