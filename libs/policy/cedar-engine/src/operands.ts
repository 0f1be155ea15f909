import { childrenOf, partsOf, pathOf, type Expression } from './expression.js';

export type Scalar = string | number | boolean;

/** How a policy uses one attribute of the request. */
export interface Operand {
  /** The attribute's path, starting with its variable: `['context', 'arg_table']`. */
  path: string[];
  /** The policy compares the attribute as a single value. */
  isSingle: boolean;
  /** The policy searches the attribute as a set. */
  isSet: boolean;
  /** The literals that the attribute is tested for equality with. */
  literals: Scalar[];
}

export const SET_METHODS = new Set(['contains', 'containsAll', 'containsAny', 'isEmpty']);
export const ORDERINGS = new Set(['<', '<=', '>', '>=']);

export function scalarOf({ Value: value }: Expression): Scalar | undefined {
  return typeof value === 'object' ? undefined : (value as Scalar | undefined);
}

/** The attributes that some conditions compare with literals, or search. */
export function operandsOf(conditions: readonly Expression[]): Operand[] {
  const found = new Map<string, Operand>();
  function note(expression: Expression, use: 'isSingle' | 'isSet', literals: Expression[] = []): void {
    const path = pathOf(expression);
    if (!path || path.length < 2) return;
    const operand = found.get(path.join('.')) ?? { path, isSingle: false, isSet: false, literals: [] };
    operand[use] = true;
    operand.literals = operand.literals.concat(literals.flatMap((literal) => scalarOf(literal) ?? []));
    found.set(path.join('.'), operand);
  }
  function visit(expression: Expression): void {
    const [operator, { left, right, arg }] = partsOf(expression);
    if (operator === '==' || operator === '!=') {
      if (scalarOf(right) !== undefined) note(left, 'isSingle', [right]);
      if (scalarOf(left) !== undefined) note(right, 'isSingle', [left]);
    } else if (operator === 'like' || ORDERINGS.has(operator)) {
      for (const side of childrenOf(expression)) note(side, 'isSingle');
    } else if (operator === 'contains' && 'Set' in left) {
      const members = childrenOf(left);
      if (members.every((member) => scalarOf(member) !== undefined)) note(right, 'isSingle', members);
    } else if (SET_METHODS.has(operator)) {
      note(operator === 'isEmpty' ? arg : left, 'isSet');
      if (operator.startsWith('containsA')) note(right, 'isSet');
    }
    childrenOf(expression).forEach(visit);
  }
  conditions.forEach(visit);
  return [...found.values()];
}
