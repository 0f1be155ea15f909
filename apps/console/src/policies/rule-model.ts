// The part of Cedar that the rule builder can express, to and from Cedar's JSON form.

export const OPERATORS = {
  '==': 'is',
  '!=': 'is not',
  like: 'matches (* is any text)',
  contains: 'contains',
  '>': 'is more than',
  '>=': 'is at least',
  '<': 'is less than',
  '<=': 'is at most',
  has: 'is present',
} as const;
export type Operator = keyof typeof OPERATORS;

export interface Condition {
  path: string;
  operator: Operator;
  value: string | number | boolean;
  /** The paths that are tested for presence first, since reading an absent one denies the request. */
  guards: string[];
}

export interface Scope {
  operator: 'any' | '==' | 'in' | 'is';
  type: string;
  id: string;
}

export interface Rule {
  effect: 'permit' | 'forbid' | 'approve' | 'warn';
  /** All but `decision`, which the effect stands for. */
  annotations: Record<string, string>;
  principal: Scope;
  actions: string[];
  resource: Scope;
  conditions: Condition[];
}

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

function conjunctsOf(expression: unknown): unknown[] {
  const [operator, operands] = partsOf(expression);
  return operator === '&&' ? [...conjunctsOf(operands.left), ...conjunctsOf(operands.right)] : [expression];
}

function conditionsOf(expression: unknown): Condition[] {
  const [operator, { left, right, attr, pattern }] = partsOf(expression) as [Operator, Json];
  if (attr !== undefined && operator !== 'has')
    return [{ path: pathOf(expression), operator: '==', value: true, guards: [] }];
  if (!(operator in OPERATORS)) refuse();
  const path = pathOf(left);
  if (operator === 'has')
    return [attr as string].flat().map((name, at, names) => ({
      path: NAME.test(name) ? [path, ...names.slice(0, at + 1)].join('.') : refuse(),
      operator,
      value: '',
      guards: [],
    }));
  if (!path.includes('.')) refuse();
  if (operator === 'like')
    return [
      {
        path,
        operator,
        guards: [],
        value: (pattern as ('Wildcard' | { Literal: string })[])
          .map((part) => (part === 'Wildcard' ? '*' : part.Literal.includes('*') ? refuse() : part.Literal))
          .join(''),
      },
    ];
  const value = (right as Json).Value;
  const isPlain = typeof value === 'string' || typeof value === 'boolean' || Number.isSafeInteger(value);
  return isPlain ? [{ path, operator, value: value as Condition['value'], guards: [] }] : refuse();
}

/** Folds the tests for presence into the condition that they protect. */
function folded(conditions: Condition[]): Condition[] {
  const kept: Condition[] = [];
  for (const condition of conditions) {
    const previous = kept.at(-1);
    const isGuard = previous?.operator === 'has' && `${condition.path}.`.startsWith(`${previous.path}.`);
    kept.splice(
      isGuard ? -1 : kept.length,
      1,
      isGuard ? { ...condition, guards: [...previous.guards, previous.path] } : condition,
    );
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

/** Undefined where the builder would lose something, a comment included. */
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
      conditions: folded(
        conditions.flatMap(({ kind, body }) => (kind === 'when' ? conjunctsOf(body) : refuse())).flatMap(conditionsOf),
      ),
    };
  } catch (error) {
    if (error instanceof Inexpressible) return undefined;
    throw error;
  }
}

export const guardsFor = (path: string, operator: Operator): string[] =>
  path
    .split('.')
    .map((_, at, names) => names.slice(0, at + 1).join('.'))
    .slice(1, operator === 'has' ? -1 : undefined);

const quoted = (text: string): string =>
  `"${text.replace(/["\\]/g, '\\$&').replace(/\p{C}/gu, (character) => `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`)}"`;
const presenceOf = (path: string): string => path.replace(/\.(?=\w+$)/, ' has ');

function conditionText({ path, operator, value, guards }: Condition): string {
  const literal = typeof value === 'string' || operator === 'like' ? quoted(String(value)) : String(value);
  const test =
    operator === 'has'
      ? presenceOf(path)
      : operator === 'contains'
        ? `${path}.contains(${literal})`
        : `${path} ${operator} ${literal}`;
  return [...guards.map(presenceOf), test].join(' && ');
}

const scopeText = (variable: string, { operator, type, id }: Scope): string =>
  operator === 'any' ? variable : `${variable} ${operator} ${type}${operator === 'is' ? '' : `::${quoted(id)}`}`;

export function toCedar({
  effect,
  annotations: { id, ...others },
  principal,
  actions,
  resource,
  conditions,
}: Rule): string {
  const annotations = { id, ...others, decision: effect === 'approve' || effect === 'warn' ? effect : undefined };
  const named = actions.map((action) => `Action::${quoted(action)}`);
  const action =
    named.length === 0
      ? 'action'
      : named.length === 1
        ? `action == ${named.join()}`
        : `action in [${named.join(', ')}]`;
  return (
    [
      ...Object.entries(annotations).flatMap(([name, value]) =>
        value === undefined || (value === '' && ['id', 'reason'].includes(name)) ? [] : `@${name}(${quoted(value)})`,
      ),
      `${effect === 'permit' ? 'permit' : 'forbid'} (${scopeText('principal', principal)}, ${action}, ${scopeText('resource', resource)})`,
      ...(conditions.length > 0 ? [`when {\n  ${conditions.map(conditionText).join(' &&\n  ')}\n}`] : []),
    ].join('\n') + ';'
  );
}
