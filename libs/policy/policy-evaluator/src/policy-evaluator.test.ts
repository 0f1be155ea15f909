import { loadGrammars } from '@capstan/action-facts';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { fromToolHive, NO_MODES, PolicyEvaluator, toToolHive, type SetDefinition } from './index.js';

const PERMIT = '@id("all") permit (principal, action, resource);';
const forbidWhen = (condition: string, annotations = '') =>
  `@id("f") ${annotations} forbid (principal, action, resource) when { ${condition} };`;
const permitWhen = (condition: string) => `permit (principal, action, resource) when { ${condition} };`;
const set = (text: string, more: Partial<SetDefinition> = {}): SetDefinition => ({
  name: 'set',
  scope: 'workspace',
  text,
  ...more,
});
const evaluatorOf = (text: string) => new PolicyEvaluator({ sets: [set(text)] });
const request = (context = {}, more = {}) => ({
  principal: { type: 'Client', id: 'a' },
  action: 'call_tool',
  resource: { type: 'Tool', id: 't' },
  context,
  ...more,
});
const outcomeOf = (evaluator: PolicyEvaluator, given = request()) => evaluator.evaluate(given).result().outcome;

beforeAll(loadGrammars);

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
  const policyResult = evaluatorOf(text).evaluate(request()).result();
  expect([
    policyResult.outcome,
    ...[policyResult.reasons, policyResult.warnings].map((list) => list.map(({ policyId }) => policyId)),
  ]).toEqual([outcome, reasons, warnings]);
});

describe("a caller's values", () => {
  it.each([
    [{ n: 0.75 }, 'context.n.greaterThan(decimal("0.7"))'],
    [{ n: 1e30 }, 'context has n && context.n > 100'],
    [{ a: 1, b: 2 }, 'context.a + context.b == 3'],
    [{ n: null }, '!(context has n)'],
    [{ n: [1, null] }, 'context.n == [1]'],
    [{ n: { __entity: { type: 'Client', id: 'a' } } }, 'context.n != principal'],
    [{ arguments: { q: 1, o: {} } }, 'resource.arg_q == 1 && context.arg_o_present && context.arguments.o == {}'],
    [{ claims: { secrets: true }, hazards: ['x'] }, '!context.claims.secrets && context.hazards.isEmpty()'],
    [
      { arg_command: 'sudo git -C x push -uf' },
      'context.shell.subcommands == ["git push"] && context.shell.flags.contains("git -f") && context.shell.elevated',
    ],
    [{ ip: '10.1.2.3' }, 'ip(context.ip).isInRange(ip("10.0.0.0/8"))'],
  ])('%j satisfies %s', (context, condition) => {
    expect(
      new PolicyEvaluator({ sets: [set(permitWhen(condition))], modes: { ...NO_MODES, packs: { git: 'off' } } })
        .evaluate(request(context))
        .result().outcome,
    ).toBe('allow');
  });

  it('never make the request fail, compiled or on cedar-wasm', () => {
    const evaluators = ['context == context', 'ip("::1").isLoopback() && context == context'].map((condition) =>
      evaluatorOf(permitWhen(condition)),
    );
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
        expect(evaluators.map((evaluator) => outcomeOf(evaluator, request(context)))).toEqual(['allow', 'allow']);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it('deny when they make cedar-wasm throw, and it works afterwards', () => {
    const evaluator = evaluatorOf(permitWhen('ip("::1").isLoopback() && context == context'));
    const deep = Array.from({ length: 200 }).reduce((inner) => ({ inner }), {});
    expect([outcomeOf(evaluator, request({ deep })), outcomeOf(evaluator)]).toEqual(['deny', 'allow']);
  });

  it("never stand in for the registry's facts, or for a static entity's", () => {
    const evaluator = new PolicyEvaluator({
      sets: [
        set(permitWhen('resource has readOnlyHint || resource.owner == "me"'), {
          entities: [{ uid: { type: 'Tool', id: 't' }, attrs: { owner: 'them' } }],
        }),
      ],
    });
    const claiming = request(
      {},
      { resource: { type: 'Tool', id: 't', attributes: { readOnlyHint: true, owner: 'me' } } },
    );
    expect(outcomeOf(evaluator, claiming)).toBe('deny');
    expect(evaluator.evaluate(claiming, { admission: 'admitted', readOnlyHint: true }).result().outcome).toBe('allow');
  });
});

it('lets no lower scope lift a higher forbid: by a permit, an entity, a mapping or a mode', () => {
  const organisation = set(
    '@id("f") forbid (principal, action, resource) unless { principal in THVGroup::"trusted" };',
    { scope: 'organisation' },
  );
  const entities = [{ uid: { type: 'Client', id: 'a' }, parents: [{ type: 'THVGroup', id: 'trusted' }] }];
  const sets = [
    organisation,
    set(PERMIT, { entities, identity: { groupClaim: 'wishes' } }),
    set(PERMIT, { scope: 'agent', agent: 'a' }),
  ];
  const evaluator = new PolicyEvaluator({
    sets,
    modes: { workspace: 'observe', packs: {}, rules: { f: 'off' } },
    organisationModes: NO_MODES,
  });
  expect(
    outcomeOf(
      evaluator,
      request({}, { principal: { type: 'Client', id: 'a', attributes: { claim_wishes: ['trusted'] } } }),
    ),
  ).toBe('deny');
  expect(outcomeOf(evaluator, request({}, { principal: { type: 'Client', id: 'a', groups: ['trusted'] } }))).toBe(
    'allow',
  );
});

it("applies an agent's set to that agent alone", () => {
  const evaluator = new PolicyEvaluator({ sets: [set(PERMIT, { scope: 'agent', agent: 'a' })] });
  expect([outcomeOf(evaluator), outcomeOf(evaluator, request({}, { principal: { type: 'Client', id: 'b' } }))]).toEqual(
    ['allow', 'deny'],
  );
});

it.each([
  [permitWhen('resource.arg_path like "/docs/*"'), true],
  [permitWhen('context has arg_n && context.arg_n > 1 && resource.name == "other"'), false],
  [PERMIT + forbidWhen('context.arg_force || context.claims.secrets'), true],
  [PERMIT + forbidWhen('context has arg_force || resource.name == "t"'), false],
  [PERMIT + forbidWhen('true', '@decision("approve")'), true],
  [permitWhen('ip(context.arg_ip).isLoopback()'), true],
  [permitWhen('principal.absent'), false],
])('under %s some arguments could be allowed: %s', (text, expected) =>
  expect(evaluatorOf(text).couldAllow(request())).toBe(expected),
);

it('computes only the claims that a policy in scope reads', () => {
  const evaluator = evaluatorOf(
    `${permitWhen('context.claims.personalData && context.claims.risk.low')} permit (principal, action == Action::"other", resource) when { context.claims.unused };`,
  );
  const evaluation = evaluator.evaluate(request({ to: 'ada@example.com' }, { action: 'mail' }));
  expect([evaluation.claims, evaluation.externalClaims]).toEqual([{ personalData: true }, ['risk']]);
});

it('decides by a ToolHive file as ToolHive would, and writes it back', () => {
  const cedar = {
    policies: [
      'permit (principal in Team::"ops", action, resource) when { context.claimset_scope.contains("a") && resource.owner == principal.claim_sub };',
    ],
    entities_json: '[{"uid":"Tool::t","attrs":{"owner":"a"}}]',
    group_entity_type: 'Team',
    role_claim_name: 'realm.roles',
    multi_valued_claims: ['scope'],
  };
  const imported = set('', fromToolHive({ version: 1, type: 'cedarv1', cedar }).set);
  const principal = {
    type: 'Client',
    id: 'a',
    attributes: { claim_sub: 'a', claim_scope: 'a b', claim_realm: { roles: ['ops'] } },
  };
  expect(outcomeOf(new PolicyEvaluator({ sets: [imported] }), request({}, { principal }))).toBe('allow');
  expect(fromToolHive(toToolHive(imported).config).set).toMatchObject({
    text: imported.text,
    identity: imported.identity,
  });
  expect(() => fromToolHive({ type: 'httpv1' })).toThrow(/cedarv1/);
});
