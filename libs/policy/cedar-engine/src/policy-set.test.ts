import { expect, it } from 'vitest';
import { format, parsePolicySet } from './index.js';

const PERMIT = '@id("all") permit (principal, action, resource);';
const when = (condition: string) => `\npermit (principal, action, resource) when { ${condition} };`;

it('numbers policies in the order of the text', () => {
  const text = Array.from({ length: 12 }, (_, n) => `permit (principal, action == Action::"a${n}", resource);`).join(
    '\n',
  );
  expect(parsePolicySet({ text }, 'set').policies.map(({ id, actions }) => `${id} ${actions}`)).toEqual(
    Array.from({ length: 12 }, (_, n) => `set.policy${n} a${n}`),
  );
});

it.each([
  [`${PERMIT}\n${PERMIT}`, /used twice/],
  ['\n@decision("warn") permit (principal, action, resource);', /belongs on a forbid/],
  ['\n@decision("forbid") forbid (principal, action, resource);', /belongs on a forbid/],
  ['\npermit (principal == ?principal, action, resource);', /templates/],
  ['// ünïcödé\npermit (principal action, resource);', /unexpected token/],
  [when('context.score > 0.7'), /write decimal\("0\.7"\), and compare with \.greaterThan/],
])('refuses %j on its line', (text, message) => {
  expect(parsePolicySet({ text }, 'set')).toMatchObject({
    policies: [],
    problems: [{ severity: 'error', line: 2, message: expect.stringMatching(message) }],
  });
});

it.each([
  ['context.a == 1', [44]],
  ['context has a && context.a == 1', []],
  ['context has a || context.a == 1', [61]],
  ['!(context has a) || context.a == 1', []],
  ['if context has a.b then context.a.b else false', []],
  ['context has a && context.a.b', [61]],
])('warns of unguarded attributes in %s at the columns %j', (condition, columns) => {
  const { problems } = parsePolicySet({ text: when(condition) }, 'set', { isAlwaysPresent: () => false });
  expect(problems.map(({ column }) => column - 1)).toEqual(columns);
});

it('checks policies and entities against a schema', () => {
  const schema = 'entity U { age: Long }; action go appliesTo { principal: U, resource: U };';
  expect(parsePolicySet({ text: PERMIT + when('principal.agee > 1'), schema }, 'set').problems[0]).toMatchObject({
    line: 2,
    column: 45,
    message: expect.stringContaining('set.policy1'),
  });
  const entities = [{ uid: { type: 'U', id: 'a' }, attrs: { age: 'old' } }];
  expect(parsePolicySet({ text: PERMIT, schema, entities }, 'set').problems).toMatchObject([{ in: 'entities' }]);
  expect(parsePolicySet({ text: PERMIT, schema: '\nentity;' }, 'set').problems).toMatchObject([
    { in: 'schema', line: 2 },
  ]);
});

it('formats without losing comments', () => {
  expect(format('// why\npermit(principal,action,resource);')).toBe('// why\npermit (principal, action, resource);\n');
});
