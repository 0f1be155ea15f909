import type { CaseResult, PolicyCase, Reason } from '@capstan/api';
import type { PolicyEvaluator } from './policy-evaluator.js';
import { NEW_SESSION } from './session-policies.js';

const listOf = (names: string[]): string => names.toSorted().join(', ');
const idsOf = (reasons: Reason[]): string[] => reasons.map(({ policyId }) => policyId);

/** Evaluates one policy test case and compares the result. Nothing is recorded, counted or held for approval. */
export function runCase(evaluator: PolicyEvaluator, given: PolicyCase, at: number, explains = false): CaseResult {
  const { name = `case ${at + 1}`, principal, action, resource, context, facts, claims, session, expect } = given;
  const evaluation = evaluator.evaluate({ principal, action, resource, context }, facts);
  Object.assign(evaluation.claims, claims);
  evaluation.session = { ...NEW_SESSION, ...session };
  const { outcome, reasons, warnings, marks = [], redact = [] } = evaluation.result();
  const labels = outcome === 'deny' ? [] : [...new Set(marks.map(({ label }) => label))];
  const checks = [
    { wanted: given.reasons, found: idsOf(reasons), say: (list: string) => ` by ${list}` },
    { wanted: given.warnings, found: idsOf(warnings), say: (list: string) => `, with warnings [${list}]` },
    { wanted: given.marks, found: labels, say: (list: string) => `, marking [${list}]` },
    { wanted: given.redact, found: redact, say: (list: string) => `, masking [${list}]` },
  ];
  const passed = outcome === expect && checks.every(({ wanted, found }) => listOf(wanted ?? found) === listOf(found));
  const expected = expect + checks.map(({ wanted, say }) => (wanted ? say(listOf(wanted)) : '')).join('');
  return { name, passed, expected, outcome, reasons, warnings, steps: explains ? evaluation.explain() : undefined };
}
