import { collect } from '@capstan/client';
import { actionsOf } from '@capstan/harnesses';
import { present } from '@capstan/passports';
import { policy } from '@capstan/policy-service';
import { generateKey, publicKeyOf } from '@capstan/sdk';
import { status } from '@grpc/grpc-js';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { withPlanner } from '../support/agents.js';
import { callMethod, methodOf } from '../support/grpc.js';
import { connectMcp, openGateway, serveFixture } from '../support/mcp.js';
import { cliJson } from '../support/processes.js';
import { gist, PERMIT_ALL, toolCall } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ withRedis: true });
});
afterAll(() => stack.stop());

describe('a passport', () => {
  it('is refused without its key, a second time, and on another route', async () => {
    const world = await withPlanner(stack, PERMIT_ALL);
    const { passport, key } = await world.issue();
    const other = await stack.replica([policy], { peers: { default: stack.host.grpc! } });
    const url = `${stack.host.url}/v1/me`;
    const ask = async (token: string, at = url) =>
      (await (await fetch(at, { headers: { authorization: `Bearer ${token}` } })).json()) as any;

    expect((await ask(passport)).detail).toContain('with a proof');
    expect((await ask(await present(passport, generateKey(), 'GET', url))).detail).toContain('no proof that is signed');
    const token = await present(passport, key, 'GET', url);
    expect((await ask(token, `${url}/standing`)).detail).toContain('another request');
    expect(await ask(token)).toMatchObject({ subject: 'planner', roles: ['agent'] });
    for (const at of [url, `${other.host.url}/v1/me`]) expect((await ask(token, at)).detail).toContain('used before');
    await expect
      .poll(async () =>
        JSON.stringify(await collect(stack.admin.audit.entries({ type: 'capstan.policy.sign-in.failed' }))),
      )
      .toContain('invalid-passport');
  });

  it('comes only from the owner or an admin, and buys no other credential', async () => {
    const world = await withPlanner(stack, PERMIT_ALL);
    await world.admin.setGuards({ offline: { seconds: 60 } });
    const terms = { agent: 'planner', scope: ['*'] };
    for (const [role, code] of [
      ['agent', 'not_found'],
      ['reviewer', 'forbidden'],
    ] as const) {
      const { client } = await stack.keyFor(role, { workspace: world.workspace });
      await expect(client.agents.issuePassport(terms)).rejects.toMatchObject({ code });
    }
    await expect(world.admin.agents.issuePassport({ ...terms, seconds: 86_401 })).rejects.toThrow('86400');
    await expect(world.admin.agents.issuePassport({ ...terms, scope: ['call_tool:a*b'] })).rejects.toThrow(
      'A scope lists',
    );
    const { sdk } = await world.issue();
    for (const [path, body] of [
      ['passports', terms],
      ['sessions/links', {}],
      ['hooks/bundle', { installed: [] }],
    ] as const) {
      const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
      expect((await sdk.fetch(`${stack.host.url}/v1/${path}`, init)).status).toBe(403);
    }
  });

  it('gives no more than policy does, and tells policy of its chain', async () => {
    const world = await withPlanner(
      stack,
      '@id("near") permit (principal, action, resource) when { principal has delegation.person && principal.delegation.person == "ada" && principal.delegation.depth == 1 && principal.owner == "ada" && principal.stage == "development" };',
    );
    const planner = await world.issue(['call_tool:s*']);
    const helper = await world.passOn(planner, 'helper', ['call_tool:search']);
    const decisions = [
      planner.sdk.decide(toolCall('search')),
      planner.sdk.decide(toolCall('delete')),
      helper.sdk.decide(toolCall('search')),
    ];
    expect((await Promise.all(decisions)).map(gist)).toEqual([
      'allow near',
      'deny passport.scope',
      'deny default-deny',
    ]);
  });

  it('makes a registered subagent the principal, but only with its own key', async () => {
    const world = await withPlanner(stack, PERMIT_ALL);
    const [planner, key] = [await world.issue(), generateKey()];
    await world.admin.agents.register('deployer', { owner: 'bob', publicKey: publicKeyOf(key) });
    const deployer = await world.passOn(planner, 'deployer', ['call_tool'], key);
    expect(await deployer.sdk.standing()).toMatchObject({
      subject: 'deployer',
      delegation: { chain: ['ada', 'planner', 'deployer'] },
    });
    await expect((await world.passOn(planner, 'deployer', ['*'])).sdk.standing()).rejects.toThrow(
      'not for its registered key',
    );
    await expect(deployer.sdk.revokePassport(planner.passport)).rejects.toMatchObject({ code: 'forbidden' });
    await world.admin.lockOut({ principal: 'ada', reason: 'She left.' });
    expect(gist(await deployer.sdk.decide(toolCall('search')))).toBe('deny guard.kill-switch');
  });

  it('does not let a removed subagent act as the agent above it', async () => {
    const [world, key] = [await withPlanner(stack, PERMIT_ALL), generateKey()];
    await world.admin.agents.register('deployer', { owner: 'bob', publicKey: publicKeyOf(key) });
    const { sdk } = await world.passOn(await world.issue(), 'deployer', ['call_tool'], key);
    await world.admin.agents.remove('deployer');
    await expect(sdk.standing()).rejects.toThrow('deployer is no longer a registered agent');
  });

  it.each<[string, (world: Awaited<ReturnType<typeof withPlanner>>) => Promise<unknown>]>([
    ['key that issued', ({ admin, ada }) => admin.revokeKey(ada.id)],
    ['no longer a registered agent', ({ admin }) => admin.agents.remove('planner')],
    [
      'registered key',
      ({ admin }) => admin.agents.register('planner', { owner: 'ada', publicKey: publicKeyOf(generateKey()) }),
    ],
    [
      'is revoked',
      async ({ ada }) =>
        ada.client.agents.revokePassport({ id: (await collect(ada.client.agents.passports()))[0]!.id }),
    ],
  ])('ends at once: %s', async (message, end) => {
    const world = await withPlanner(stack, PERMIT_ALL);
    const { sdk } = await world.passOn(await world.issue(), 'helper', ['call_tool']);
    await sdk.standing();
    await end(world);
    await expect(sdk.standing()).rejects.toThrow(message);
  });

  it('ends with the key that began the session which issued it', async () => {
    const { admin, ada, holding, key } = await withPlanner(stack, PERMIT_ALL);
    const session = await stack.request('/v1/sessions', { method: 'POST', body: JSON.stringify({ key: ada.token }) });
    const cookie = /=([^;]+)/.exec(session.headers.get('set-cookie')!)![1];
    const browser = stack.clientFor(`session.${cookie}.${((await session.json()) as any).proof}`);
    const { sdk } = holding((await browser.agents.issuePassport({ agent: 'planner', scope: ['*'] })).passport, key);
    await admin.revokeKey(ada.id);
    await expect(sdk.standing()).rejects.toThrow('key that issued');
  });

  it('serves a whole gRPC stream with one proof', async () => {
    const { passport, key } = await (await withPlanner(stack, PERMIT_ALL)).issue(['call_tool:a']);
    const method = methodOf('capstan.policy.v1.PolicyService', 'DecideStream');
    const requests = ['a', 'b'].map((id) => ({ action: 'call_tool', resource: { type: 'Tool', id } }));
    const { code, responses } = await callMethod(
      stack.host.grpc!,
      method,
      requests,
      await present(passport, key, 'POST', `http://capstan${method.path}`),
    );
    expect([code, responses.map(gist)]).toEqual([status.OK, ['allow all', 'deny passport.scope']]);
  });

  it("ends in the middle of a stream when its holder's key is changed", async () => {
    const planner = await withPlanner(stack, PERMIT_ALL);
    const { passport, key } = await planner.issue();
    const method = methodOf('capstan.policy.v1.PolicyService', 'DecideStream');
    const request = { action: 'call_tool', resource: { type: 'Tool', id: 'a' } };
    async function* requests(answered: unknown[]) {
      yield request;
      await expect.poll(() => answered).toHaveLength(1);
      await planner.admin.agents.register('planner', { owner: 'ada', publicKey: publicKeyOf(generateKey()) });
      yield request;
    }
    const proof = await present(passport, key, 'POST', `http://capstan${method.path}`);
    const { responses } = await callMethod(stack.host.grpc!, method, requests, proof);
    expect(responses.map(gist)).toEqual(['allow all', 'deny passport.ended']);
  });
});

it('trust follows outcomes, is read by policy, and adds up from the journal', async () => {
  const world = await withPlanner(
    stack,
    `${PERMIT_ALL}
    @id("never") forbid (principal, action, resource == Tool::"drop");
    @id("earned") forbid (principal, action, resource == Tool::"pay") unless { principal has trust && principal.trust >= 490 };`,
  );
  const { sdk } = await world.issue();
  for (let call = 0; call < 20; call++) expect(gist(await sdk.decide(toolCall('pay')))).toBe('allow all');
  await expect.poll(world.trust).toBeGreaterThanOrEqual(505);
  const denials = [
    await sdk.decide(toolCall('drop')),
    await sdk.decide(toolCall('drop')),
    await sdk.decide(toolCall('drop')),
  ];
  await expect.poll(world.trust).toBeLessThanOrEqual(480);
  expect(gist(await sdk.decide(toolCall('pay')))).toBe('deny earned');

  const moves = async () =>
    (await collect(world.admin.audit.entries({ type: 'capstan.policy.trust.changed' }))).map(({ data }) => data as any);
  await expect
    .poll(async () => (await moves()).reduce((sum, { points }) => sum + Number(points), 500) - (await world.trust()))
    .toBe(0);
  expect((await moves()).flatMap(({ cause, evidence }) => (cause === 'denied' ? evidence : [])).sort()).toEqual(
    denials.map(({ id }) => id).sort(),
  );

  const low = await world.trust();
  await world.admin.agents.remove('planner');
  expect(
    (await world.admin.agents.register('planner', { owner: 'ada', publicKey: publicKeyOf(generateKey()) })).trust,
  ).toBe(low);
});

describe('an obligation', () => {
  const duty = (terms: string) => `${PERMIT_ALL}
    @id("report") @obligation("File a report.") ${terms} permit (principal, action, resource == Tool::"pay");
    @id("behind") forbid (principal, action, resource) when { principal has overdueObligations && principal.overdueObligations > 0 };`;

  it('raises an event when overdue, is read by policy, and ends when its assignee fulfils it', async () => {
    const world = await withPlanner(stack, duty('@assignee("person") @deadline("1s")'));
    const { sdk } = await world.issue();
    const { obligations } = await sdk.decide(toolCall('pay'));
    expect(obligations).toMatchObject([{ duty: 'File a report.', assignee: 'ada' }]);
    const { id } = obligations![0]!;
    await expect.poll(async () => gist(await sdk.decide(toolCall('search')))).toBe('deny behind');
    await expect
      .poll(() => collect(world.admin.audit.entries({ type: 'capstan.policy.obligation.lapsed' })))
      .toMatchObject([{ subject: id }]);

    await expect(sdk.fulfil(id)).rejects.toMatchObject({ code: 'forbidden' });
    const env = stack.cliEnv(world.ada.token);
    expect((await cliJson(['obligation', 'list', '--status', 'overdue'], env)).json.items).toMatchObject([{ id }]);
    expect((await cliJson(['obligation', 'fulfil', id, '--note', 'Filed.'], env)).json.fulfilment).toMatchObject({
      by: 'ada',
      note: 'Filed.',
    });
    expect(gist(await sdk.decide(toolCall('search')))).toBe('allow all');
    await expect(world.ada.client.agents.fulfil(id)).rejects.toMatchObject({ code: 'conflict' });
  });

  it('costs an agent trust when it lapses, and comes with no denial', async () => {
    const world = await withPlanner(stack, duty('@deadline("1s")'));
    await world.admin.setGuards({ rateLimits: [{ id: 'once', limit: 1, seconds: 60 }] });
    const { sdk } = await world.issue();
    await sdk.decide(toolCall('pay'));
    expect((await sdk.decide(toolCall('pay'))).obligations).toBeUndefined();
    await expect.poll(world.trust).toBeLessThanOrEqual(451);
    expect(await sdk.standing()).toMatchObject({
      obligations: [{ status: 'overdue' }],
      limits: [{ id: 'once', limit: 1 }],
    });
  });

  it.each([
    ['@obligation("x") permit', 'needs a @deadline'],
    ['@obligation("x") @deadline("1h") forbid', 'goes on a permit'],
    ['@assignee("x") permit', 'need @obligation'],
  ])('is refused as %s', async (head, message) => {
    await expect(stack.admin.pushPolicies('bad', `${head} (principal, action, resource);`)).rejects.toThrow(message);
  });
});

describe('through a gateway', () => {
  it('an agent checks an action, asks for approval and sees its standing, and can do no more', async () => {
    const world = await withPlanner(
      stack,
      `${PERMIT_ALL} @id("big") @reason("It is big.") @decision("approve") forbid (principal, action, resource) when { context has arg_n && context.arg_n > 9 };`,
    );
    await world.admin.setGuards({ rateLimits: [{ id: 'calls', limit: 50, seconds: 600 }] });
    const fixture = await serveFixture('legacy');
    const { url } = await openGateway(world.admin, {
      governance: true,
      backends: [{ name: 'fixture', url: fixture.url, include: ['echo'] }],
    });
    const { call, names } = await connectMcp(url, (await world.issue()).sdk);
    const ask = async (tool: string, args: object = {}) => JSON.parse(await call(`capstan_${tool}`, args));
    expect(await names()).toEqual(['echo', 'capstan_check_action', 'capstan_request_approval', 'capstan_standing']);

    const big = { target: 'echo', arguments: { n: 10 } };
    expect(await ask('check_action', { action: 'run_command', target: 'rm -rf ~' })).toMatchObject({ outcome: 'deny' });
    expect(await ask('check_action', big)).toEqual({
      outcome: 'approval_required',
      reasons: ['It is big.'],
      warnings: [],
    });
    expect(await collect(world.admin.approvals())).toEqual([]);
    const { approvalId } = await ask('request_approval', big);
    await world.admin.vote(approvalId, { decision: 'approve' });
    expect(await ask('request_approval', big)).toMatchObject({ outcome: 'allow', approvalId });
    expect(fixture.calls).toEqual([]);
    expect(await call('echo', { n: 10 })).toBe('{"n":10}');
    await expect(call('echo', { n: 10 })).rejects.toThrow('needs approval');
    const standing = await ask('standing');
    expect(standing).toMatchObject({
      agent: { owner: 'ada', tier: 'standard' },
      limits: [{ id: 'calls', used: 1 }],
      obligations: [],
    });
    await expect
      .poll(() => collect(world.admin.audit.entries({ type: 'capstan.policy.action.checked' })))
      .toHaveLength(4);
  });

  it('an approval that an agent asks for covers the command when the hook sends it', async () => {
    const world = await withPlanner(
      stack,
      `${PERMIT_ALL} @id("hold") @decision("approve") forbid (principal, action == Action::"run_command", resource);`,
    );
    const { url } = await openGateway(world.admin, {
      governance: true,
      backends: [{ name: 'fixture', url: (await serveFixture('legacy')).url }],
    });
    const { sdk } = await world.issue();
    const { call } = await connectMcp(url, sdk);
    const asked = await call('capstan_request_approval', { action: 'run_command', target: 'make', cwd: '/repo' });
    await world.admin.vote(JSON.parse(asked).approvalId, { decision: 'approve' });
    const [request] = actionsOf({ tool: 'Bash', args: { command: 'make' } }, '/repo', []);
    expect((await sdk.decide(request!)).outcome).toBe('allow');
  });

  it('a loose schema is learned, reviewed and enforced', async () => {
    const { admin, adminToken } = await withPlanner(stack, PERMIT_ALL);
    const fixture = await serveFixture('legacy');
    const { url, name } = await openGateway(admin, { backends: [{ name: 'fixture', url: fixture.url }] });
    const { call } = await connectMcp(url, adminToken);
    const schema = (verb: string, tool = 'echo') =>
      cliJson(['gateway', 'schema', verb, name, 'fixture', tool], stack.cliEnv(adminToken));
    expect((await schema('learn', 'ecko')).code).toBe(1);
    await schema('learn');
    await call('echo', { n: 1, note: 'private words' });
    await call('echo', { n: 2 });
    const { json: learned } = await schema('show');
    expect(learned).toMatchObject({
      samples: 2,
      schema: { required: ['n'], properties: { note: { type: ['string'] } } },
    });
    const place = { gateway: name, backend: 'fixture', tool: 'echo' };
    await expect(admin.setToolSchema(place, { state: 'enforced', schema: { requierd: ['n'] } })).rejects.toThrow(
      'requierd',
    );

    await schema('enforce');
    expect(await call('echo', { n: 3, sudo: true })).toContain(
      'invalid: the arguments must NOT have additional properties: "sudo"',
    );
    expect(await call('echo', { n: 3 })).toBe('{"n":3}');
    await schema('drop');
    expect(await call('echo', { sudo: true })).toBe('{"sudo":true}');
  });
});
