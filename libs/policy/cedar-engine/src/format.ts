import type { Expr, PolicyJson } from '@cedar-policy/cedar-wasm/nodejs';
import { requirementsOf, type Expression } from './expression.js';
import { withCedar } from './wasm.js';

/** Valid Cedar text in its standard layout, comments kept. */
export function format(policyText: string): string {
  const answer = withCedar((cedar) => cedar.formatPolicies({ policyText, lineWidth: 100, indentWidth: 2 }));
  if (answer.type === 'failure') throw new Error(answer.errors.map(({ message }) => message).join('; '));
  return answer.formatted_policy;
}

export function render(expression: Expression): string | undefined {
  const all = { op: 'All' } as const;
  const conditions = [{ kind: 'when', body: expression as Expr } as const];
  const answer = withCedar((cedar) =>
    cedar.policyToText({ effect: 'permit', principal: all, action: all, resource: all, conditions }),
  );
  return answer.type === 'success' ? /when\s*\{\s*([^]*?)\s*\}\s*;?\s*$/.exec(answer.text)?.[1] : undefined;
}

export const describeRequirements = (json: PolicyJson): string[] =>
  requirementsOf(json).map((requirement) => render(requirement) ?? '…');
