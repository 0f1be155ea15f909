import type { PolicyJson } from '@cedar-policy/cedar-wasm/nodejs';
import { childrenOf, partsOf, pathOf, requirementsOf, type Expression } from './expression.js';

type Known = ReadonlySet<string>;

/** The paths that are sure to exist once an expression has come out true, or false. */
function provedBy(expression: Expression, outcome: boolean): string[] {
  const [operator, operands] = partsOf(expression);
  if (operator === '!') return provedBy(operands.arg, !outcome);
  if (operator === '&&' || operator === '||') {
    const [left, right] = [provedBy(operands.left, outcome), provedBy(operands.right, outcome)];
    return (operator === '&&') === outcome ? [...left, ...right] : left.filter((path) => right.includes(path));
  }
  const base = operator === 'has' && outcome ? pathOf(operands.left) : undefined;
  const steps = [operands.attr].flat();
  return base ? steps.map((_, at) => [...base, ...steps.slice(0, at + 1)].join('.')) : [];
}

/** The attributes of the principal, resource and context that a policy reads without testing for them first. */
export function unguardedPaths(json: PolicyJson): string[] {
  const found = new Set<string>();
  const given = (known: Known, expression: Expression, outcome: boolean): Known =>
    new Set([...known, ...provedBy(expression, outcome)]);
  function visit(expression: Expression, known: Known): void {
    const [operator, operands] = partsOf(expression);
    const path = pathOf(expression);
    if (path) {
      const missing = path
        .map((_, at) => path.slice(0, at + 1).join('.'))
        .find((prefix, at) => at > 0 && !known.has(prefix));
      if (missing !== undefined && path[0] !== 'action') found.add(missing);
    } else if (operator === '&&' || operator === '||') {
      visit(operands.left, known);
      visit(operands.right, given(known, operands.left, operator === '&&'));
    } else if (operator === 'if-then-else') {
      visit(operands.if, known);
      visit(operands.then, given(known, operands.if, true));
      visit(operands.else, given(known, operands.if, false));
    } else for (const child of childrenOf(expression)) visit(child, known);
  }
  requirementsOf(json).reduce<Known>((known, requirement) => {
    visit(requirement, known);
    return given(known, requirement, true);
  }, new Set());
  return [...found];
}
