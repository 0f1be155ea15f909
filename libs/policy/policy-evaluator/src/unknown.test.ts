import { loadGrammars } from '@capstan/action-facts';
import { groupsIn } from '@capstan/api';
import { beforeAll, describe, expect, it } from 'vitest';
import { checkSet, NO_MODES, PolicyEvaluator, evaluateOffline, shortDigest, type SetDefinition } from './index.js';

const PERMIT = '@id("all") permit (principal, action, resource);';
const forbid = (condition: string) => `${PERMIT} @id("f") forbid (principal, action, resource) when { ${condition} };`;
const OVERAGE = { _claim_names: { groups: 'src1' }, _claim_sources: { src1: { endpoint: 'https://a.invalid' } } };

function holderOf(claims: Record<string, unknown>) {
  const attributes = Object.fromEntries(Object.entries(claims).map(([name, value]) => [`claim_${name}`, value]));
  return { type: 'Client', id: 'a', attributes, ...groupsIn(claims) };
}
const call = (more: object = {}) => ({
  principal: holderOf({}),
  action: 'call_tool',
  resource: { type: 'Tool', id: 't' },
  ...more,
});
const evaluatorOf = (text: string, more: Partial<SetDefinition> = {}) =>
  new PolicyEvaluator({
    sets: [{ name: 's', scope: 'workspace', text, ...more }],
    modes: { ...NO_MODES, packs: { 'code-execution': 'off' } },
  });
const rule = (text: string, request: object, more?: Partial<SetDefinition>) =>
  evaluatorOf(text, more).evaluate(call(request)).result();

beforeAll(loadGrammars);

describe.each([
  `${PERMIT} @id("f") forbid (principal in THVGroup::"contractors", action, resource);`,
  forbid('principal in [THVGroup::"interns", THVGroup::"contractors"]'),
  forbid('principal in (if resource.name == "t" then THVGroup::"contractors" else THVGroup::"x")'),
  forbid('ip("::1").isLoopback() && principal in THVGroup::"contractors"'),
  forbid('principal in Team::"outsiders"'),
  forbid('principal has claim_groups && principal.claim_groups.contains("contractors")'),
  forbid('context has claim_groups && context.claim_groups.containsAny(["contractors"])'),
  'permit (principal, action, resource) unless { principal in THVGroup::"contractors" };',
])('%s', (text) => {
  const entities = [{ uid: { type: 'THVGroup', id: 'contractors' }, parents: [{ type: 'Team', id: 'outsiders' }] }];
  const ruleFor = (claims: Record<string, unknown>) => rule(text, { principal: holderOf(claims) }, { entities });

  it.each([[['contractors']], ['contractors']])('binds a member whose groups are %j', (groups) => {
    expect(ruleFor({ groups }).outcome).toBe('deny');
  });

  it.each([{ groups: ['staff'] }, { groups: 'staff' }, { groups: [] }, {}, { hasgroups: false }])(
    'spares %j',
    (claims) => {
      expect(ruleFor(claims).outcome).toBe('allow');
    },
  );

  it.each([
    [OVERAGE, '_claim_names'],
    [{ ...OVERAGE, roles: ['staff'] }, '_claim_names'],
    [{ hasgroups: true }, 'hasgroups'],
    [{ hasgroups: 'true' }, 'hasgroups'],
  ])('refuses %j, and names the cause', (claims, marker) => {
    const { outcome, reasons } = ruleFor(claims);
    expect(outcome).toBe('deny');
    expect(reasons.at(-1)!.message).toContain(
      `left the claim "groups" out of the token, as its claim "${marker}" says`,
    );
  });
});

describe('groups that are unknown', () => {
  const onGroup = forbid('principal in THVGroup::"7"');

  it.each([[{ 7: {} }], [[{ name: '7' }]], ['[7, 8]'], [true], [[7]], [7]])('include those given as %j', (groups) => {
    expect(rule(onGroup, { principal: holderOf({ groups }) }).outcome).toBe('deny');
  });

  it('stop nothing that does not turn on them', () => {
    for (const condition of ['principal in Client::"b"', 'principal in THVGroup::"x" && resource.name == "other"'])
      expect(rule(forbid(condition), { principal: holderOf(OVERAGE) }).outcome).toBe('allow');
  });

  it('hold or warn where the rule would, and hide a tool that would be denied', () => {
    const principal = holderOf(OVERAGE);
    const as = (decision: string) => rule(onGroup.replace('forbid', `@decision("${decision}") forbid`), { principal });
    expect(as('approve').outcome).toBe('approval_required');
    expect(as('warn')).toMatchObject({ outcome: 'allow', warnings: [{ policyId: 'f' }] });
    expect(evaluatorOf(onGroup).couldAllow(call({ principal }))).toBe(false);
    expect(evaluatorOf(onGroup).evaluate(call({ principal })).explain()).toContainEqual(
      expect.objectContaining({ policyId: 'f', result: 'unknown', detail: expect.stringContaining('_claim_names') }),
    );
  });

  it('are noticed in the claims that an enforcer passes on', () => {
    const principal = { type: 'Client', id: 'a', groups: [], attributes: { claim_hasgroups: true } };
    expect(rule(onGroup, { principal }).outcome).toBe('deny');
  });

  it.each(['groupClaim', 'roleClaim'])("are read through a set's %s", (key) => {
    const outcomeFor = (claims: Record<string, unknown>) =>
      rule(onGroup, { principal: holderOf(claims) }, { identity: { [key]: 'org.teams' } }).outcome;
    const given = [{ org: { teams: '7' } }, { _claim_names: { org: 's' } }, { org: { teams: '8' } }];
    expect(given.map(outcomeFor)).toEqual(['deny', 'deny', 'allow']);
  });
});

it('takes no claim that was left out for absent', () => {
  const text = forbid('principal has claim_clearance && principal.claim_clearance == "none"');
  expect(rule(text, { principal: holderOf({ _claim_names: { clearance: 's' } }) }).outcome).toBe('deny');
  expect(rule(text, { principal: holderOf(OVERAGE) }).outcome).toBe('allow');
});

describe('a value in another form', () => {
  const claims = (given: Record<string, unknown>) => ({ principal: holderOf(given) });
  const args = (given: unknown) => ({ context: { arguments: given } });

  it.each([
    ['principal.claim_dept == "finance"', claims({ dept: ['hr', 'finance'] }), claims({ dept: ['hr'] })],
    ['principal.claim_verified == false', claims({ verified: 'false' }), claims({ verified: 'true' })],
    ['["1", "2"].contains(context.claim_level)', claims({ level: 2 }), claims({ level: 3 })],
    ['context has arg_table && context.arg_table == "pay"', args({ table: ['a', 'pay'] }), args({ table: ['a'] })],
    ['context has arg_to && resource.arg_to like "*@b"', args({ to: [['a@b']] }), args({ to: [{}] })],
    ['context.arguments.n == 5', args({ n: '5' }), args({ n: '6' })],
    ['context has arg_table && context.arg_table == "pay"', args('{"table":"pay"}'), args('{"table":"a"}')],
    ['context.shell.commands.contains("nc")', args({ command: ['nc', 'a'] }), args({ command: ['echo', 'nc'] })],
    ['context.hazards.contains("reads-credentials")', args({ path: ['a', '~/.ssh/id_rsa'] }), args({ path: ['a'] })],
  ])('is no way around %s', (condition, forbidden, harmless) => {
    expect(rule(forbid(condition), forbidden).reasons.map(({ policyId }) => policyId)).toContain('f');
    expect(rule(forbid(condition), harmless).outcome).toBe('allow');
  });

  it("is no way into a permit's exception, and gains no permit", () => {
    const permit = (clause: string) =>
      `permit (principal, action, resource) ${clause} { context has arg_t && context.arg_t == "x" };`;
    for (const clause of ['unless', 'when']) expect(rule(permit(clause), args({ t: ['x'] })).outcome).toBe('deny');
  });

  it('is refused where there are too many to try', () => {
    const { reasons } = rule(
      forbid('context has arg_n && context.arg_n == -1'),
      args({ n: Array.from({ length: 1001 }, (_, n) => n) }),
    );
    expect(reasons).toEqual([{ policyId: 'f', message: expect.stringContaining('over 1000') }]);
  });
});

it('does not take a command that it cannot read for one that runs nothing', () => {
  const request = {
    action: 'run_command',
    resource: { type: 'Command', id: 'c' },
    context: { command: `nc a #${'x'.repeat(300_000)}` },
  };
  expect(rule(forbid('context.shell.commands.contains("nc")'), request).reasons).toEqual([
    { policyId: 'f', message: expect.stringContaining('too long') },
  ]);
});

describe('offline', () => {
  const facts = { 'mcp-server:a/db@1': { admission: 'admitted', ref: 'mcp-server:a/db', tags: ['pii'] } };
  const servers = { [shortDigest('db')]: 'admitted', [shortDigest('bad')]: 'recalled' };
  const outcomeOf = (condition: string, server: string) => {
    const bundle = { workspace: 'w', policyVersion: '', principal: holderOf({}), source: { sets: [] }, facts, servers };
    return evaluateOffline(
      bundle,
      evaluatorOf(forbid(condition)),
      call({ resource: { type: 'Tool', id: 't', attributes: { server } } }),
    ).outcome;
  };

  it.each([
    ['false', 'bad', 'deny'],
    ['false', 'db', 'allow'],
    ['resource has tags && resource.tags.contains("x")', 'db', 'deny'],
    ['resource has tags && resource.tags.contains("x")', 'mcp-server:a/db@1', 'allow'],
    ['resource has tags && resource.tags.contains("x")', 'uncatalogued', 'allow'],
    ['resource in MCP::"a/db"', 'db', 'deny'],
    ['resource in MCP::"a/other"', 'db', 'allow'],
    ['resource has destructiveHint && resource.destructiveHint', 'mcp-server:a/db@1', 'deny'],
    ['context.claims has risk && context.claims.risk.high', 'uncatalogued', 'deny'],
  ])('a forbid on %s, for the server %s, gives %s', (condition, server, outcome) => {
    expect(outcomeOf(condition, server)).toBe(outcome);
  });
});

describe('validation', () => {
  const warningsOf = (condition: string, scope = 'action, resource') =>
    checkSet({ name: 's', text: `forbid (principal, ${scope}) when { ${condition} };` })
      .problems.map(({ message }) => message)
      .filter((message) => message.startsWith('this comparison'));

  it.each([
    [
      'principal has claim_groups && principal.claim_groups != "sre"',
      'always',
      'principal.claim_groups.contains("sre")',
    ],
    ['"sre" == context.claim_roles', 'never', 'is a set'],
    ['principal == THVGroup::"sre"', 'never', 'principal in THVGroup::"sre"'],
    ['principal == "ada"', 'never', 'an entity'],
    ['principal in "sre"', 'never', 'not an entity'],
    ['resource.admission == "approved"', 'never', 'one of pending'],
    ['!["approved"].contains(resource.admission)', 'never', 'one of pending'],
    ['context.hazards.contains("wipe-machine")', 'never', 'wipes-machine'],
    ['context.shell.commands like "rm*"', 'never', 'not text'],
    ['context.command.contains("rm")', 'never', 'not a set'],
    ['context.arg_paths == ["a"]', 'never', 'a single value'],
    ['resource.readOnlyHint != "true"', 'always', 'true or false'],
    ['principal.trust == "500"', 'never', 'a number'],
    ['principal.trust <= 1000', 'always', 'from 0 to 1000'],
    ['context.scan.high < 0', 'never', 'at least 0'],
    ['context.a == 1 && context.b && context.a == 2', 'never', 'both 1 and 2'],
    ['context.a != "x" || context.a != "y"', 'always', 'both "x" and "y"'],
    ['context.a == context.a', 'always', 'the same'],
  ])('warns that %s %s holds', (condition, when, why) => {
    expect(warningsOf(condition)).toEqual([expect.stringContaining(`${when} holds`)]);
    expect(warningsOf(condition)[0]).toContain(why);
  });

  it.each([
    'principal.claim_groups.contains("sre") && principal.claim_groups != ["a"]',
    'principal.trust < 1000 && context.scan.high > 0 && context.scan.low >= 1',
    'context.a == 1 || context.a == 2',
    'context.arg_n == 1 && context.arg_s like "a*" && context.own.contains(1)',
    '["admitted", "typo"].contains(resource.admission)',
  ])('says nothing of %s', (condition) => {
    expect(warningsOf(condition)).toEqual([]);
  });

  it("leaves another application's attributes alone", () => {
    expect(warningsOf('resource.kind == "invoice"', 'action, resource is Document')).toEqual([]);
    expect(warningsOf('principal.tier == "gold"', 'action == Action::"refund", resource')).toEqual([]);
  });
});
