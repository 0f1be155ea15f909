import type { PolicyJson } from '@cedar-policy/cedar-wasm/nodejs';
import { childrenOf, partsOf, pathOf, requirementsOf, type Expression } from './expression.js';
import { ORDERINGS, scalarOf, SET_METHODS, type Scalar } from './operands.js';

/** What is known of an attribute without a schema. A `scalar` is text, a number or a boolean; a `set` holds text. */
export interface AttributeType {
  type: 'text' | 'number' | 'boolean' | 'scalar' | 'set' | 'record';
  /** Every value, or every member, that it can have. */
  values?: readonly string[];
  min?: number;
  max?: number;
}

export interface Finding {
  /** The piece of the policy's text that the warning points at. */
  near: string;
  message: string;
}

type TypeOf = (path: string) => AttributeType | undefined;
interface Side extends Omit<AttributeType, 'type'> {
  type: AttributeType['type'] | 'entity';
  name: string;
  literal?: Scalar;
}

const WORDS = {
  text: 'text',
  number: 'a number',
  boolean: 'true or false',
  scalar: 'a single value',
  set: 'a set',
  record: 'a record',
  entity: 'an entity',
};
const SCALARS = new Set(['text', 'number', 'boolean', 'scalar']);

function sideOf(expression: Expression, typeOf: TypeOf): Side | undefined {
  const literal = scalarOf(expression);
  const name = JSON.stringify(literal);
  if (typeof literal === 'string') return { type: 'text', name, literal, values: [literal] };
  if (typeof literal === 'number') return { type: 'number', name, literal, min: literal, max: literal };
  if (literal !== undefined) return { type: 'boolean', name, literal };
  if ('Value' in expression) return { type: 'entity', name: 'the other side' };
  if ('Set' in expression) return { type: 'set', name: 'the list' };
  const path = pathOf(expression)?.join('.');
  if (path === undefined) return undefined;
  if (!path.includes('.')) return { type: path === 'context' ? 'record' : 'entity', name: path };
  const known = typeOf(path);
  return known && { ...known, name: path };
}

const couldBe = ({ type }: Side, wanted: Side['type']): boolean =>
  type === wanted || ([type, wanted].includes('scalar') && SCALARS.has(type) && SCALARS.has(wanted));
const typeText = ({ name, type }: Side): string => `${name} is ${WORDS[type]}`;
const rangeText = ({ name, min, max }: Side): string =>
  `${name} is ${max === undefined ? `at least ${String(min)}` : `from ${String(min)} to ${max}`}`;

/** Why two sides cannot be equal, if they cannot. */
function inequalityOf(a: Side, b: Side): string | undefined {
  if (!couldBe(a, b.type)) {
    const [set, member] = a.type === 'set' ? [a, b] : [b, a];
    const isSearch = set.type === 'set' && set.name.includes('.') && member.literal !== undefined;
    return `${typeText(a)} and ${typeText(b)}${isSearch ? `; to look in the set, write ${set.name}.contains(${member.name})` : ''}`;
  }
  const [attribute, { literal }] = a.literal === undefined ? [a, b] : [b, a];
  const { name, values, min = -Infinity, max = Infinity } = attribute;
  if (attribute.literal !== undefined) return attribute.literal === literal ? undefined : 'the two literals differ';
  if (typeof literal === 'string' && values?.includes(literal) === false)
    return `${name} is one of ${values.join(', ')}`;
  return typeof literal === 'number' && (literal < min || literal > max) ? rangeText(attribute) : undefined;
}

/** The result of `a < b` or the like, where their ranges settle it. */
function orderingOf(operator: string, a: Side, b: Side): boolean | undefined {
  const [{ min: lowMin = -Infinity, max: lowMax = Infinity }, { min: highMin = -Infinity, max: highMax = Infinity }] =
    operator.startsWith('<') ? [a, b] : [b, a];
  const slack = operator.endsWith('=') ? 1 : 0;
  return lowMax < highMin + slack ? true : lowMin >= highMax + slack ? false : undefined;
}

const settled = (holds: boolean, why: string): string => `this comparison ${holds ? 'always' : 'never'} holds: ${why}`;
const failing = (side: Side, need: string): string =>
  `this comparison never holds, and denies the request when it is reached: ${typeText(side)}, not ${need}`;

const groupIn = ({ Value: value }: Expression): string | undefined => {
  const { type, id } = (value as { __entity?: { type: string; id: string } } | undefined)?.__entity ?? {};
  return type === 'THVGroup' ? id : undefined;
};

function warningOf(expression: Expression, typeOf: TypeOf): string | undefined {
  const [operator, { left, right }] = partsOf(expression);
  const [a, b] = childrenOf(expression).map((side) => sideOf(side, typeOf));
  if (operator === '==' || operator === '!=') {
    if (JSON.stringify(left) === JSON.stringify(right)) return settled(operator === '==', 'both sides are the same');
    const group = left.Var === 'principal' ? groupIn(right) : undefined;
    const why =
      group === undefined
        ? a && b && inequalityOf(a, b)
        : `a principal is a member of a group, not the group; write principal in THVGroup::${JSON.stringify(group)}`;
    return why && settled(operator === '!=', why);
  }
  if (ORDERINGS.has(operator)) {
    const misfit = [a, b].find((side) => side && !couldBe(side, 'number'));
    if (misfit) return failing(misfit, 'a number');
    const holds = a && b && orderingOf(operator, a, b);
    const ranged = [a, b].find((side) => side?.literal === undefined);
    return holds === undefined ? undefined : settled(holds, ranged ? rangeText(ranged) : 'both sides are literals');
  }
  if (operator === 'like') return a && !couldBe(a, 'text') ? failing(a, 'text') : undefined;
  if (operator === 'in')
    return a && a.type !== 'entity'
      ? failing(a, 'an entity')
      : b && SCALARS.has(b.type)
        ? failing(b, 'an entity')
        : undefined;
  if (!SET_METHODS.has(operator) || !a) return undefined;
  if (a.type !== 'set') return failing(a, 'a set');
  if (operator !== 'contains' || !b) return undefined;
  // One side is a list of literals, and the other an attribute; or a set attribute is searched for one literal.
  const members =
    'Set' in left
      ? childrenOf(left).map((member) => sideOf(member, typeOf))
      : [{ ...a, type: 'text' as const, name: `each member of ${a.name}` }];
  const reasons = members.map((member) => member && inequalityOf(b, member));
  return reasons.every(Boolean) ? settled(false, reasons[0] ?? 'the list is empty') : undefined;
}

function operandsIn(expression: Expression, operator: string): Expression[] {
  return operator in expression ? childrenOf(expression).flatMap((each) => operandsIn(each, operator)) : [expression];
}

/** Finds `x == "a" && x == "b"`, which never holds, or `x != "a" || x != "b"`, which always does. */
function clashIn(tests: Expression[], operator: '==' | '!='): Finding[] {
  const seen = new Map<string, Scalar>();
  for (const [own, { left, right }] of tests.map(partsOf)) {
    const [path, literal] = own === operator ? [pathOf(left)?.join('.'), scalarOf(right)] : [];
    if (path === undefined || literal === undefined) continue;
    const earlier = seen.get(path) ?? literal;
    if (earlier !== literal) {
      const why = `${path} cannot be both ${JSON.stringify(earlier)} and ${JSON.stringify(literal)}`;
      return [{ near: path, message: settled(operator === '!=', why) }];
    }
    seen.set(path, literal);
  }
  return [];
}

/** The comparisons of a policy whose result is the same for every request. */
export function constantComparisons(json: PolicyJson, typeOf: TypeOf): Finding[] {
  function findingsIn(expression: Expression): Finding[] {
    for (const [junction, operator] of [
      ['&&', '=='],
      ['||', '!='],
    ] as const) {
      if (!(junction in expression)) continue;
      const tests = operandsIn(expression, junction);
      return [...clashIn(tests, operator), ...tests.flatMap(findingsIn)];
    }
    const [children, message] = [childrenOf(expression), warningOf(expression, typeOf)];
    const near = children.map(pathOf).find(Boolean)?.join('.') ?? '';
    return [...(message === undefined ? [] : [{ near, message }]), ...children.flatMap(findingsIn)];
  }
  const requirements = requirementsOf(json);
  return [...clashIn(requirements, '=='), ...requirements.flatMap(findingsIn)];
}
