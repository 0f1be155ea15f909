import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parsePolicies, PolicyEngine } from './index.js';

const PERMIT = '@id("all") permit (principal, action, resource);';
const READS_EVERYTHING = 'permit (principal, action, resource) when { context == context };';
const forbidWhen = (condition: string, annotations = '') =>
  `@id("f") ${annotations} forbid (principal, action, resource) when { ${condition} };`;
const engineOf = (text: string) => new PolicyEngine('test', parsePolicies(text, 'set').policies);
const request = (context = {}) => ({
  principal: { type: 'Client', id: 'a' },
  action: 'call_tool',
  resource: { type: 'Tool', id: 't' },
  context,
});

it.each([
  ['', 'deny', ['default-deny'], []],
  [PERMIT, 'allow', ['all'], []],
  [PERMIT + forbidWhen('true'), 'deny', ['f'], []],
  [PERMIT + forbidWhen('true', '@decision("warn")'), 'allow', ['all'], ['f']],
  [PERMIT + forbidWhen('true', '@decision("approve")'), 'approval_required', ['f'], []],
  [forbidWhen('true', '@decision("approve")'), 'deny', ['default-deny'], []],
  [PERMIT + forbidWhen('context.absent'), 'deny', ['f'], []],
  [PERMIT + forbidWhen('resource.name == "t" && resource.operation == "call"'), 'deny', ['f'], []],
  [PERMIT + forbidWhen('9223372036854775807 > 9223372036854775806'), 'deny', ['f'], []],
])('%s gives %s', (text, outcome, reasons, warnings) => {
  const evaluation = engineOf(text).evaluate(request());
  expect([
    evaluation.outcome,
    evaluation.reasons.map(({ policyId }) => policyId),
    evaluation.warnings.map(({ policyId }) => policyId),
  ]).toEqual([outcome, reasons, warnings]);
});

describe("a caller's values", () => {
  it.each([
    [{ n: 0.75 }, 'context.n.greaterThan(decimal("0.7"))'],
    [{ n: 1e30 }, 'context has n && context.n > 100'],
    [{ a: { b: 1 } }, 'context has a.b && context.a == { b: 1 }'],
    [{ a: 1, b: 2 }, 'context == { a: 1, b: 2 }'],
    [{ n: null }, '!(context has n)'],
    [{ n: [1, null] }, 'context.n == [1]'],
    [{ n: { __entity: { type: 'Client', id: 'a' } } }, 'context.n != principal'],
  ])('%j satisfies %s', (context, condition) => {
    expect(
      engineOf(`permit (principal, action, resource) when { ${condition} };`).evaluate(request(context)).outcome,
    ).toBe('allow');
  });

  it('never make the request fail', () => {
    const engine = engineOf(READS_EVERYTHING);
    const odd = fc.constantFrom(
      '\ud800',
      -0,
      2 ** 63,
      5e-324,
      -1e15 - 0.5,
      { __extn: { fn: 'ip', arg: 'x' } },
      JSON.parse('{"__proto__": 1}'),
    );
    fc.assert(
      fc.property(fc.dictionary(fc.string(), fc.oneof(fc.jsonValue(), odd)), (context) => {
        expect(engine.evaluate(request(context))).toMatchObject({ outcome: 'allow' });
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

it('denies when Cedar throws, and works afterwards', () => {
  const engine = engineOf(READS_EVERYTHING);
  const deep = Array.from({ length: 200 }).reduce((inner) => ({ inner }), {});
  expect(engine.evaluate(request({ deep }))).toMatchObject({
    outcome: 'deny',
    reasons: [{ policyId: 'evaluation-error' }],
  });
  expect(engine.evaluate(request()).outcome).toBe('allow');
});

describe('parsePolicies', () => {
  it('numbers policies in the order of the text', () => {
    const text = Array.from({ length: 12 }, (_, n) => `permit (principal, action == Action::"a${n}", resource);`).join(
      '\n',
    );
    expect(parsePolicies(text, 'set').policies.map(({ id, actions }) => `${id} ${actions}`)).toEqual(
      Array.from({ length: 12 }, (_, n) => `set.policy${n} a${n}`),
    );
  });

  it.each([
    [`${PERMIT}\n${PERMIT}`, /used twice/],
    ['\n@decision("warn") permit (principal, action, resource);', /belongs on a forbid/],
    ['\npermit (principal == ?principal, action, resource);', /templates/],
    ['// ünïcödé\npermit (principal action, resource);', /unexpected token/],
  ])('refuses %j on its line', (text, message) => {
    expect(parsePolicies(text, 'set')).toMatchObject({
      policies: [],
      problems: [{ severity: 'error', line: 2, message: expect.stringMatching(message) }],
    });
  });
});
