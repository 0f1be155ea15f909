// Converts a policy in Cedar's JSON form to the rule builder's model.
import {
  GROUP_TYPE,
  GROUPS,
  holdingIsStrict,
  stepsOf,
  type Clause,
  type Condition,
  type Operator,
  type Rule,
  type Scope,
} from './rule-model.js';

type Json = Partial<Record<string, unknown>>;
interface Uid {
  type: string;
  id: string;
}
interface ScopeJson {
  op: string;
  entity?: Uid;
  entities?: Uid[];
  entity_type?: string;
  in?: unknown;
}
interface PolicyJson {
  annotations?: Record<string, string | null>;
  principal: ScopeJson;
  action: ScopeJson;
  resource: ScopeJson;
  conditions: { kind: string; body: Json }[];
}

class Inexpressible extends Error {}
function refuse(): never {
  throw new Inexpressible();
}

const NAME = /^[A-Za-z_]\w*$/;
const partsOf = (expression: unknown): [string, Json] =>
  Object.entries(expression as Record<string, Json>)[0] ?? refuse();

function pathOf(expression: unknown): string {
  const [operator, operands] = partsOf(expression);
  if (operator === 'Var') return (expression as { Var: string }).Var;
  return operator === '.' && NAME.test(operands.attr as string)
    ? `${pathOf(operands.left)}.${operands.attr as string}`
    : refuse();
}

function operandsOf(junction: '&&' | '||', expression: unknown): unknown[] {
  const [operator, { left, right }] = partsOf(expression);
  return operator === junction ? [...operandsOf(junction, left), ...operandsOf(junction, right)] : [expression];
}

const negatedIn = (expression: unknown): unknown => (expression as { '!'?: { arg: unknown } })['!']?.arg;

/** The paths that an expression tests for presence; undefined where it does anything else. */
function guardsIn(expression: unknown): string[] | undefined {
  const tests = operandsOf('&&', expression).map(partsOf);
  if (tests.some(([operator]) => operator !== 'has')) return undefined;
  return tests.flatMap(([, { left, attr }]) =>
    [attr as string]
      .flat()
      .map((name, at, names) => (NAME.test(name) ? [pathOf(left), ...names.slice(0, at + 1)].join('.') : refuse())),
  );
}

const protects = (guard: string, path: string): boolean => `${path}.`.startsWith(`${guard}.`);

function patternOf(pattern: unknown): string {
  return (pattern as ('Wildcard' | { Literal: string })[])
    .map((part) => (part === 'Wildcard' ? '*' : part.Literal.includes('*') ? refuse() : part.Literal))
    .join('');
}

/** Parses a single comparison that has no `has` guard. */
function testOf(expression: unknown): Condition {
  const negated = negatedIn(expression);
  const [name, { left, right, pattern }] = partsOf(negated ?? expression);
  const ifMissing = 'unguarded';
  if (name === '.') return { path: pathOf(negated ?? expression), operator: '==', value: !negated, ifMissing };
  const isKnown = negated ? /^(?:in|like|contains)$/.test(name) : /^(?:in|like|contains|[=!<>]=|[<>])$/.test(name);
  if (!isKnown) refuse();
  const [operator, path] = [(negated ? `!${name}` : name) as Operator, pathOf(left)];
  if (name === 'like') return { path, operator, value: patternOf(pattern), ifMissing };
  const value = (right as Json).Value;
  if (name === 'in') {
    const { type, id = '' } = (value as { __entity?: Uid } | undefined)?.__entity ?? {};
    return path === 'principal' && type === GROUP_TYPE ? { path: GROUPS, operator, value: id, ifMissing } : refuse();
  }
  const isPlain = typeof value === 'string' || typeof value === 'boolean' || Number.isSafeInteger(value);
  return isPlain && path.includes('.') ? { path, operator, value: value as Condition['value'], ifMissing } : refuse();
}

function presenceTest(operator: 'has' | '!has', guards: string[]): Condition {
  const path = guards.at(-1) ?? refuse();
  return guards.every((guard) => protects(guard, path))
    ? { path, operator, value: '', ifMissing: 'unguarded', guards }
    : refuse();
}

/** The conditions of a conjunction, with each `has` test merged into the condition that it guards. */
function conditionsOf(conjuncts: unknown[], isHoldingStrict: boolean): Condition[] {
  const guarded = (test: Condition, guards: string[], holdsIfMissing: boolean): Condition => ({
    ...test,
    ifMissing: holdsIfMissing === isHoldingStrict ? 'strict' : 'lenient',
    guards: guards.join() === stepsOf(test.path).join() ? undefined : guards,
  });
  function conditionOf(expression: unknown): Condition {
    const present = guardsIn(expression);
    if (present) return presenceTest('has', present);
    const [first, second, ...others] = operandsOf('||', expression);
    const negated = negatedIn(first);
    const absent = negated === undefined ? undefined : guardsIn(negated);
    if (!second) return absent ? presenceTest('!has', absent) : testOf(first);
    const test = testOf(second);
    return absent?.every((guard) => protects(guard, test.path)) && others.length === 0
      ? guarded(test, absent, true)
      : refuse();
  }

  const kept: Condition[] = [];
  for (const condition of conjuncts.map(conditionOf)) {
    const previous = kept.at(-1);
    const { operator, path, ifMissing, guards = [] } = condition;
    const isFolded =
      previous?.operator === 'has' &&
      protects(previous.path, path) &&
      ifMissing === 'unguarded' &&
      !/^(?:!has|!?in)$/.test(operator);
    const all = [...(previous?.guards ?? []), ...guards];
    if (isFolded) kept.splice(-1, 1, operator === 'has' ? presenceTest(operator, all) : guarded(condition, all, false));
    else kept.push(condition);
  }
  return kept;
}

function scopeOf({ op, entity, entity_type: type, in: within }: ScopeJson): Scope {
  if (op === 'All') return { operator: 'any', type: '', id: '' };
  if (op === 'is') return within ? refuse() : { operator: 'is', type: type ?? '', id: '' };
  return { operator: op as '==' | 'in', ...(entity ?? refuse()) };
}

function actionsOf({ op, entity, entities }: ScopeJson): string[] {
  if (op === 'All') return [];
  const listed = entity && op === '==' ? [entity] : entities?.length ? entities : refuse();
  return listed.map(({ type, id }) => (type === 'Action' && /^[\w-]+$/.test(id) ? id : refuse()));
}

/** Returns undefined if the builder cannot represent the policy without loss, for example if it has a comment. */
export function toRule({
  json,
  text,
  effect,
}: {
  json?: unknown;
  text: string;
  effect: Rule['effect'];
}): Rule | undefined {
  const { annotations = {}, principal, action, resource, conditions } = json as PolicyJson;
  const bodiesOf = (clause: Clause): Json[] => conditions.filter(({ kind }) => kind === clause).map(({ body }) => body);
  try {
    if (text.replace(/"(?:[^"\\]|\\.)*"/gs, '').includes('//')) refuse();
    return {
      effect,
      annotations: Object.fromEntries(
        Object.entries(annotations).flatMap(([name, value]) => (name === 'decision' ? [] : [[name, value ?? '']])),
      ),
      principal: scopeOf(principal),
      actions: actionsOf(action),
      resource: scopeOf(resource),
      when: conditionsOf(
        bodiesOf('when').flatMap((body) => operandsOf('&&', body)),
        holdingIsStrict(effect, 'when'),
      ),
      unless: bodiesOf('unless').map((body) => {
        const [only, ...others] = conditionsOf(operandsOf('&&', body), holdingIsStrict(effect, 'unless'));
        return only && others.length === 0 ? only : refuse();
      }),
    };
  } catch (error) {
    if (error instanceof Inexpressible) return undefined;
    throw error;
  }
}
