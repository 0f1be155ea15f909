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

/** Stands for the principal's groups, which in Cedar are its parents and no attribute. */
export const GROUPS = 'principal.groups';
export const GROUP_TYPE = 'THVGroup';

export interface Condition {
  path: string;
  operator: Operator;
  value: string | number | boolean;
  /**
   * What a request without the attribute gets. `strict` counts against the request: a deny applies and an allow does
   * not. `lenient` counts for it. `unguarded` leaves it to Cedar, where reading it is an error.
   */
  ifMissing: 'strict' | 'lenient' | 'unguarded';
  /** The paths that are tested for presence, where a written rule tests others than every step of `path`. */
  guards?: string[] | undefined;
}

export interface Scope {
  operator: 'any' | '==' | 'in' | 'is';
  type: string;
  id: string;
}

export type Clause = 'when' | 'unless';

export interface Rule {
  effect: 'permit' | 'forbid' | 'approve' | 'warn';
  /** All but `decision`, which the effect stands for. */
  annotations: Record<string, string>;
  principal: Scope;
  actions: string[];
  resource: Scope;
  /** All must hold. */
  when: Condition[];
  /** Any one switches the rule off. */
  unless: Condition[];
}

/** Whether a condition that holds counts against the request. */
export const holdingIsStrict = (effect: Rule['effect'], clause: Clause): boolean =>
  (effect === 'permit') === (clause === 'unless');

export const isGroupTest = (operator: Operator): boolean => operator === 'in' || operator === '!in';
export const isPresenceTest = (operator: Operator): boolean => operator === 'has' || operator === '!has';

/** Each step from the variable to the attribute: `context.a`, `context.a.b`. */
export const stepsOf = (path: string): string[] =>
  path
    .split('.')
    .map((_, at, names) => names.slice(0, at + 1).join('.'))
    .slice(1);

/** What a missing attribute does, in words. */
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
