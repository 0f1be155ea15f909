// Converts the rule builder's model to Cedar text.
import {
  GROUP_TYPE,
  holdingIsStrict,
  isGroupTest,
  isPresenceTest,
  stepsOf,
  type Clause,
  type Condition,
  type Rule,
  type Scope,
} from './rule-model.js';

const quoted = (text: string): string =>
  `"${text.replace(/["\\]/g, '\\$&').replace(/\p{C}/gu, (character) => `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`)}"`;
const presenceOf = (path: string): string => path.replace(/\.(?=\w+$)/, ' has ');

function testText({ path, operator, value }: Condition): string {
  const literal = typeof value === 'string' ? quoted(value) : String(value);
  const name = operator.replace(/^!(?=\w)/, '');
  if (name === 'contains') return `${name === operator ? '' : '!'}${path}.contains(${literal})`;
  const test = name === 'in' ? `principal in ${GROUP_TYPE}::${literal}` : `${path} ${name} ${literal}`;
  return name === operator ? test : `!(${test})`;
}

function conditionText(condition: Condition, isHoldingStrict: boolean): string {
  const { path, operator, ifMissing, guards = stepsOf(path) } = condition;
  const presence = guards.map(presenceOf).join(' && ');
  if (isPresenceTest(operator)) return operator === 'has' ? presence : `!(${presence})`;
  const test = testText(condition);
  if (isGroupTest(operator) || ifMissing === 'unguarded' || presence === '') return test;
  return isHoldingStrict === (ifMissing === 'strict') ? `(!(${presence}) || ${test})` : `${presence} && ${test}`;
}

const scopeText = (variable: string, { operator, type, id }: Scope): string =>
  operator === 'any' ? variable : `${variable} ${operator} ${type}${operator === 'is' ? '' : `::${quoted(id)}`}`;

export function toCedar({
  effect,
  annotations: { id, ...others },
  principal,
  actions,
  resource,
  when,
  unless,
}: Rule): string {
  const annotations = { id, ...others, decision: effect === 'permit' || effect === 'forbid' ? undefined : effect };
  const textIn =
    (clause: Clause) =>
    (condition: Condition): string =>
      conditionText(condition, holdingIsStrict(effect, clause));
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
      ...(when.length > 0 ? [`when {\n  ${when.map(textIn('when')).join(' &&\n  ')}\n}`] : []),
      ...unless.map(textIn('unless')).map((text) => `unless { ${text} }`),
    ].join('\n') + ';'
  );
}
