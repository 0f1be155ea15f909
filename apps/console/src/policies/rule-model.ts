// The part of Cedar that the rule builder can express.

export const OPERATORS = {
  in: 'is in group',
  '!in': 'is not in group',
  '==': 'is',
  '!=': 'is not',
  like: 'matches (* is any text)',
  '!like': 'does not match',
  contains: 'contains',
  '!contains': 'does not contain',
  '>': 'is more than',
  '>=': 'is at least',
  '<': 'is less than',
  '<=': 'is at most',
  has: 'is present',
  '!has': 'is missing',
} as const;
export type Operator = keyof typeof OPERATORS;

/** A pseudo-path for the principal's groups, which Cedar models as parent entities, not as an attribute. */
export const GROUPS = 'principal.groups';
export const GROUP_TYPE = 'THVGroup';

export interface Condition {
  path: string;
  operator: Operator;
  value: string | number | boolean;
  /**
   * What happens when the request lacks the attribute. `strict` fails closed: a deny rule applies and an allow rule does
   * not. `lenient` fails open. `unguarded` adds no `has` test, so Cedar reports an evaluation error.
   */
  ifMissing: 'strict' | 'lenient' | 'unguarded';
  /** The paths that a parsed rule tests with `has`, if they differ from the default of every prefix of `path`. */
  guards?: string[] | undefined;
}

export interface Scope {
  operator: 'any' | '==' | 'in' | 'is';
  type: string;
  id: string;
}

export type Clause = 'when' | 'unless';

export interface Rule {
  effect: 'permit' | 'forbid' | 'approve' | 'warn' | 'mark' | 'redact';
  /** Every annotation except `decision`, which is derived from `effect`. */
  annotations: Record<string, string>;
  principal: Scope;
  actions: string[];
  resource: Scope;
  /** All must hold. */
  when: Condition[];
  /** The rule does not apply if any of these holds. */
  unless: Condition[];
}

/** Changes a rule's effect, and drops the annotations that belong to the old one. */
export function withEffect(rule: Rule, effect: Rule['effect']): Rule {
  const { label, redact, recall, ...annotations } = rule.annotations;
  return effect === rule.effect ? rule : { ...rule, effect, annotations };
}

/** Whether a true condition in this clause makes the outcome more restrictive. */
export const holdingIsStrict = (effect: Rule['effect'], clause: Clause): boolean =>
  (effect === 'permit') === (clause === 'unless');

export const isGroupTest = (operator: Operator): boolean => operator === 'in' || operator === '!in';
export const isPresenceTest = (operator: Operator): boolean => operator === 'has' || operator === '!has';

/** The prefixes of an attribute path: `context.a.b` gives `context.a` and `context.a.b`. */
export const stepsOf = (path: string): string[] =>
  path
    .split('.')
    .map((_, at, names) => names.slice(0, at + 1).join('.'))
    .slice(1);

/** Describes for the user what happens when the attribute is missing. */
export function consequenceOf(
  { effect }: Pick<Rule, 'effect'>,
  clause: Clause,
  ifMissing: Condition['ifMissing'],
): string {
  if (ifMissing === 'unguarded') return 'the request is denied';
  const holds = holdingIsStrict(effect, clause) === (ifMissing === 'strict');
  if (clause === 'when') return holds ? 'the rule still applies' : 'the rule does not apply';
  return holds ? 'the exception applies' : 'the exception does not apply';
}
