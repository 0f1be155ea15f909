import { describe, expect, it } from 'vitest';
// eslint-disable-next-line @nx/enforce-module-boundaries -- The builder's output is tested against the real engine.
import { checkSet, PolicyEvaluator } from '@capstan/policy-evaluator';
import {
  GROUPS,
  isGroupTest,
  isPresenceTest,
  OPERATORS,
  withEffect,
  type Condition,
  type Operator,
  type Rule,
} from './rule-model.js';
import { toRule } from './rule-reader.js';
import { toCedar } from './rule-writer.js';

const ANY = { operator: 'any', type: '', id: '' } as const;
const ruleWith = (effect: Rule['effect'], parts: Partial<Rule>): Rule => ({
  effect,
  annotations: { id: 'r' },
  principal: ANY,
  actions: [],
  resource: ANY,
  when: [],
  unless: [],
  ...parts,
});
const readBack = (text: string) => toRule(checkSet({ name: 's', text }).policies[0]!);

function outcomeOf(rule: Rule, context: Record<string, unknown>, groups: string[] = []) {
  const text = (rule.effect === 'permit' ? '' : 'permit (principal, action, resource);') + toCedar(rule);
  const request = {
    principal: { type: 'Client', id: 'a', groups },
    action: 'a',
    resource: { type: 'T', id: 't' },
    context,
  };
  return new PolicyEvaluator({ sets: [{ name: 's', scope: 'workspace', text }] }).evaluate(request).result().outcome;
}

const VALUE_TESTS = (Object.keys(OPERATORS) as Operator[]).filter(
  (each) => !isGroupTest(each) && !isPresenceTest(each),
);
const testing = (operator: Operator, ifMissing: Condition['ifMissing']): Condition => ({
  path: 'context.a.b',
  operator,
  value: /[<>]/.test(operator) ? 1 : 'x"',
  ifMissing,
});

describe.each(['forbid', 'permit'] as const)('a %s', (effect) => {
  describe.each(['when', 'unless'] as const)('with %s', (clause) => {
    it.each(VALUE_TESTS)('%s on a missing attribute denies, unless the author asks otherwise', (operator) => {
      for (const context of [{}, { a: {} }]) {
        expect(outcomeOf(ruleWith(effect, { [clause]: [testing(operator, 'strict')] }), context)).toBe('deny');
        expect(outcomeOf(ruleWith(effect, { [clause]: [testing(operator, 'lenient')] }), context)).toBe('allow');
      }
    });

    it('is read back as it was written', () => {
      const conditions = [
        ...VALUE_TESTS.flatMap((operator) =>
          (['strict', 'lenient', 'unguarded'] as const).map((each) => testing(operator, each)),
        ),
        ...(['in', '!in'] as const).map((operator) => ({
          path: GROUPS,
          operator,
          value: 'sre',
          ifMissing: 'unguarded' as const,
        })),
        ...(['has', '!has'] as const).map((operator) => ({
          path: 'context.c.d',
          operator,
          value: '',
          ifMissing: 'unguarded' as const,
        })),
      ];
      const rule = ruleWith(effect, { [clause]: conditions });
      expect(readBack(toCedar(rule))).toMatchObject(rule);
    });
  });
});

it('"is not in group" denies an outsider and spares a member', () => {
  const rule = ruleWith('forbid', { when: [{ path: GROUPS, operator: '!in', value: 'sre', ifMissing: 'strict' }] });
  expect([['sre', 'dev'], ['dev'], []].map((groups) => outcomeOf(rule, {}, groups))).toEqual(['allow', 'deny', 'deny']);
});

it('"does not contain" looks into a set', () => {
  const rule = ruleWith('forbid', {
    when: [{ path: 'context.s', operator: '!contains', value: 'a', ifMissing: 'strict' }],
  });
  expect([['a', 'b'], ['b']].map((s) => outcomeOf(rule, { s }))).toEqual(['allow', 'deny']);
});

it.each([
  ['mark', { label: 'pri"vate' }],
  ['redact', { redact: 'personalData' }],
] as const)('a rule that does %s is read back, denies nothing, and can become a plain forbid', (effect, own) => {
  const rule = ruleWith(effect, { annotations: { id: 'r', ...own }, actions: ['a'] });
  expect(readBack(toCedar(rule))).toEqual(rule);
  expect(outcomeOf(rule, {})).toBe('allow');
  expect(withEffect(rule, 'forbid')).toEqual(ruleWith('forbid', { actions: ['a'] }));
});

it('keeps the guards of a rule that was written by hand', () => {
  const text = 'forbid (principal, action, resource)\nwhen {\n  context has a && context.a.b == 1\n};';
  expect(readBack(text)!.when).toMatchObject([{ ifMissing: 'lenient' }]);
  expect(toCedar(readBack(text)!)).toBe(text);
});

it.each([
  'unless { context.a && context.b }',
  'when { context.a || context.b }',
  'when { !(context has a) || context.b == 1 }',
  'when { !(context.a == 1) }',
  'when { principal in Team::"a" }',
])('leaves %s to the editor', (clause) => {
  expect(readBack(`forbid (principal, action, resource) ${clause};`)).toBeUndefined();
});
