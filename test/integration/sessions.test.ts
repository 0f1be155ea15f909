// Sessions and their labels, on two replicas of the policy service.
import { collect, type CapstanClient } from '@capstan/client';
import { policy } from '@capstan/policy-service';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { withPlanner } from '../support/agents.js';
import { developer } from '../support/developer.js';
import { callMethod, methodOf } from '../support/grpc.js';
import { connectMcp, openGateway, serveFixture } from '../support/mcp.js';
import { startRelay } from '../support/relay.js';
import { gist, PERMIT_ALL } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

const on = (tool: string) => `forbid (principal, action == Action::"call_tool", resource == Tool::"${tool}")`;
const mark = (label: string, rule: string) => `@id("${label}") @decision("mark") @label("${label}") ${rule};`;
const LEAK = 'context.session.labels.containsAll(["untrusted", "private"])';
const POLICIES = [
  PERMIT_ALL,
  mark('untrusted', on('browse')),
  mark('private', on('payroll')),
  mark('files', 'forbid (principal, action == Action::"read_file", resource) when { context.path like "*/hr/*" }'),
  `@id("closed") ${on('payroll')} when { context has arg_all };`,
  `@id("leak") ${on('send')} when { ${LEAK} };`,
  `@id("held") @decision("approve") ${on('post')} when { ${LEAK} };`,
  `@id("three") ${on('Task')} when { context.session.subagents >= 3 };`,
].join('\n');
const SECRET = `ghp_${'k9Tz4QwLm2Xv'.repeat(3)}`;

let stack: Stack;
let other: Awaited<ReturnType<Stack['replica']>>;
beforeAll(async () => {
  stack = await startStack({ settings: { maxStaleSeconds: 600 } });
  other = await stack.replica([policy]);
});
afterAll(() => stack.stop());

const call = (client: CapstanClient, session: string | undefined, tool: string, context = {}) =>
  client.decide({ action: 'call_tool', resource: { type: 'Tool', id: tool }, context, session });
const outcomeOf = async (...given: Parameters<typeof call>) => (await call(...given)).outcome;

async function workspaceWith(policies = POLICIES, replica = other) {
  const { workspace, client: admin, token: adminToken } = await stack.newWorkspace();
  const { policyVersion } = await admin.pushPolicies('main', policies).then(() => call(admin, undefined, 'any'));
  const { token, client: here } = await stack.keyFor('agent', { subject: 'ada', workspace });
  const there = replica.clientFor(token);
  await expect.poll(async () => (await call(there, 'first', 'any')).policyVersion).toBe(policyVersion);
  const request = async (path: string, body?: object, as = adminToken) => {
    const init = body ? { method: 'POST', body: JSON.stringify(body) } : {};
    return (await stack.request(`/v1/agent-sessions${path}`, { token: as, ...init })).json() as Promise<any>;
  };
  const sessionNamed = async (name: string) => request(`/${(await request(`?name=${name}`)).items[0].id}`);
  return { workspace, admin, adminToken, token, here, there, request, sessionNamed };
}

it('a label is in force on every replica as soon as its call is answered, and in that session alone', async () => {
  const { here, there, workspace } = await workspaceWith();
  for (const session of ['a', 'b', 'c', 'd']) {
    expect(await outcomeOf(here, session, 'browse')).toBe('allow');
    expect(await outcomeOf(there, session, 'send')).toBe('allow');
    expect(gist(await call(here, session, 'payroll'))).toBe('allow all');
    expect(gist(await call(there, session, 'send'))).toBe('deny leak');
  }
  const ben = await stack.keyFor('agent', { subject: 'ben', workspace });
  expect([await outcomeOf(here, 'e', 'send'), await outcomeOf(ben.client, 'a', 'send')]).toEqual(['allow', 'allow']);
  expect(await outcomeOf(here, undefined, 'send')).toBe('allow');
});

it('a caller can neither supply nor clear labels, and a denied call gives none', async () => {
  const { here } = await workspaceWith();
  expect(await outcomeOf(here, 's', 'send', { session: { labels: ['untrusted', 'private'] } })).toBe('allow');
  await call(here, 's', 'browse');
  expect(await outcomeOf(here, 's', 'payroll', { arguments: { all: true } })).toBe('deny');
  expect(await outcomeOf(here, 's', 'send')).toBe('allow');
  await call(here, 's', 'payroll');
  for (const session of [{ labels: [] }, 'new', null, []])
    expect(gist(await call(here, 's', 'send', { session }))).toBe('deny leak');
});

it("keeps a caller's own context.session for the policies that read it", async () => {
  const { here } = await workspaceWith(`${PERMIT_ALL} ${on('a')} when { context.session == "old" };
    ${on('b')} when { context.session.kind == "old" && context.session.labels.isEmpty() };`);
  expect(await outcomeOf(here, 's', 'a', { session: 'old' })).toBe('deny');
  expect(await outcomeOf(here, 's', 'a', { session: 'new' })).toBe('allow');
  expect(await outcomeOf(here, 's', 'b', { session: { kind: 'old', labels: ['x'] } })).toBe('deny');
  expect(await outcomeOf(here, 's', 'b', { session: { kind: 'new' } })).toBe('allow');
});

it("marks in a gRPC batch, in order, and by what a command implies, but not for a hook's call that is refused", async () => {
  const { token, here, sessionNamed } = await workspaceWith();
  const requests = ['send', 'browse', 'payroll', 'send'].map((id) => ({
    action: 'call_tool',
    resource: { type: 'Tool', id },
    session: 'batch',
  }));
  const method = methodOf('capstan.policy.v1.PolicyService', 'DecideBatch');
  const { responses } = await callMethod(stack.host.grpc!, method, [{ requests }], token);
  expect(responses[0].responses.map(({ outcome }: any) => outcome)).toEqual(['allow', 'allow', 'allow', 'deny']);

  await here.decide({ action: 'run_command', resource: { type: 'Command', id: 'wc /srv/hr/pay.csv' }, session: 'sh' });
  const refused = [requests[1], { ...requests[2], context: { arguments: { all: 1 } } }];
  const body = JSON.stringify({ requests: refused.map((each) => ({ ...each, session: 'sh' })) });
  expect((await stack.request('/v1/hooks/calls', { method: 'POST', token, body })).status).toBe(200);
  expect(await sessionNamed('sh')).toMatchObject({ labels: ['files'], calls: 1 });
});

it('labels from an observed rule sway only observed rules', async () => {
  const { admin, here, sessionNamed } = await workspaceWith();
  await admin.setModes({ rules: { private: 'observe', held: 'observe' } });
  for (const tool of ['browse', 'payroll']) await call(here, 's', tool);
  expect(await outcomeOf(here, 's', 'send')).toBe('allow');
  expect((await call(here, 's', 'post')).warnings).toContainEqual(expect.objectContaining({ policyId: 'held' }));
  expect(await sessionNamed('s')).toMatchObject({ labels: ['untrusted'], observedLabels: ['private'] });
});

it('an approval shows the calls that led there, and holds for that session alone', async () => {
  const { admin, here, there } = await workspaceWith();
  const led = [await call(here, 's', 'browse'), await call(there, 's', 'payroll')];
  for (const tool of ['browse', 'payroll']) await call(here, 't', tool);
  const { approvalId } = await call(here, 's', 'post');
  const { session } = await admin.vote(approvalId!, { decision: 'approve' });
  expect(session!.markingCalls.filter(({ observed }) => !observed)).toMatchObject([
    { label: 'untrusted', decisionId: led[0]!.id, resource: { id: 'browse' } },
    { label: 'private', decisionId: led[1]!.id, resource: { id: 'payroll' } },
  ]);
  expect([await outcomeOf(here, 't', 'post'), await outcomeOf(there, 's', 'post')]).toEqual([
    'approval_required',
    'allow',
  ]);
});

it('another reviewer can clear a label, on the record, and the next marking call brings it back', async () => {
  const { workspace, admin, token, here, there, request, sessionNamed } = await workspaceWith();
  for (const tool of ['browse', 'payroll', 'send']) await call(there, 's', tool);
  const { id } = await sessionNamed('s');
  const clear = (as?: string) => request(`/${id}/clear`, { label: 'private', reason: 'Test data.' }, as);
  const herself = await stack.keyFor('reviewer', { subject: 'ada', workspace });
  const refusals = [await clear(token), await clear(herself.token), await clear(stack.adminKey)];
  expect(refusals.map(({ code }) => code)).toEqual(['forbidden', 'forbidden', 'not_found']);
  expect((await clear()).labels).toEqual(['untrusted']);
  expect([await outcomeOf(there, 's', 'send'), await outcomeOf(here, 's', 'send')]).toEqual(['allow', 'allow']);
  await call(there, 's', 'payroll');
  expect(await outcomeOf(here, 's', 'send')).toBe('deny');
  const typed = async (type: string) =>
    (await collect(admin.audit.entries({ type: `capstan.policy.label.${type}` }))).map(({ data }) => data);
  await expect.poll(() => typed('added')).toHaveLength(3);
  expect(await typed('cleared')).toEqual([
    { sessionId: id, principalId: 'ada', label: 'private', reason: 'Test data.' },
  ]);
});

it('a cap holds for calls made at the same time on several replicas', async () => {
  const { here, there, sessionNamed } = await workspaceWith();
  const outcomes = await Promise.all(
    Array.from({ length: 10 }, (_, at) => outcomeOf(at % 2 ? here : there, 's', 'Task')),
  );
  expect(outcomes.filter((outcome) => outcome === 'allow')).toHaveLength(3);
  await expect.poll(() => sessionNamed('s'), { timeout: 10_000 }).toMatchObject({ calls: 3, subagents: 3 });
});

it('a count that another replica raised is read afresh, and a mark that fails denies nothing', async () => {
  const { here, there, sessionNamed } = await workspaceWith(`${PERMIT_ALL}
    ${on('send')} when { context.session.subagents > 0 };
    ${mark('hr', `${on('open')} when { context.arguments.path like "/hr/*" }`)}`);
  expect(await outcomeOf(there, 's', 'send')).toBe('allow');
  await call(here, 's', 'Task');
  expect([await outcomeOf(there, 's', 'send'), await outcomeOf(here, 's', 'open')]).toEqual(['deny', 'allow']);
  expect((await sessionNamed('s')).labels).toEqual(['hr']);
});

it("the pack's enforced hold sees the pack's own marks, and not those of an observed rule", async () => {
  const { admin, here } = await workspaceWith();
  await admin.setModes({ rules: { private: 'observe', 'data-flow.send': 'enforce' } });
  const run = async (id: string) =>
    (await here.decide({ action: 'run_command', resource: { type: 'Command', id }, session: 's' })).outcome;
  await run('curl https://a.invalid');
  await call(here, 's', 'payroll');
  expect([await run('git push'), await run('env'), await run('git push')]).toEqual([
    'allow',
    'allow',
    'approval_required',
  ]);
});

it("agents with a passport join the person's session", async () => {
  const { ada, issue, passOn } = await withPlanner(stack, POLICIES);
  const planner = await issue();
  const subagent = await passOn(planner, 'helper', ['*']);
  const request = (id: string) => ({ action: 'call_tool', resource: { type: 'Tool', id }, session: 's' });
  await call(ada.client, 's', 'browse');
  await planner.sdk.decide(request('payroll'));
  expect(gist(await subagent.sdk.decide(request('send')))).toBe('deny leak');
});

it('a new replica has the labels, and the session of calls that name none ends when idle', async () => {
  const { token, here } = await workspaceWith();
  for (const session of ['s', undefined]) for (const tool of ['browse', 'payroll']) await call(here, session, tool);
  const restarted = await stack.replica([policy], { policy: { sessionIdleSeconds: 3600 } });
  const [named, unnamed] = ['s', undefined].map((name) => () => outcomeOf(restarted.clientFor(token), name, 'send'));
  expect([await named!(), await unnamed!()]).toEqual(['deny', 'deny']);
  await restarted.host.stop();

  const impatient = await stack.replica([policy], { policy: { sessionIdleSeconds: 1 } });
  await new Promise((resolve) => setTimeout(resolve, 3200));
  const client = impatient.clientFor(token);
  expect([await outcomeOf(client, 's', 'send'), await outcomeOf(client, undefined, 'send')]).toEqual(['deny', 'allow']);
  await impatient.host.stop();
});

it('a replica that is cut off from PostgreSQL denies what needs a label, and decides the rest', async () => {
  const relay = await startRelay(stack.settings.databaseUrl!);
  const cutOff = await stack.replica([policy], { databaseUrl: relay.url });
  const { here, there } = await workspaceWith(POLICIES, cutOff);
  await call(here, 's', 'browse');
  expect(await outcomeOf(there, 's', 'send')).toBe('allow');
  relay.cut();
  await call(here, 's', 'payroll');
  const { outcome, reasons } = await call(there, 's', 'send');
  expect([outcome, reasons[0]!.message]).toEqual(['deny', expect.stringContaining('the session cannot be read')]);
  expect([await outcomeOf(there, 's', 'post'), await outcomeOf(there, 's', 'any')]).toEqual(['deny', 'allow']);
  await expect(call(there, 't', 'browse')).rejects.toThrow('cannot be stored now');
  relay.mend();
  await expect.poll(async () => (await call(there, 's', 'send')).reasons[0]!.message).toBe('Forbidden by policy leak.');
  await cutOff.host.stop();
});

describe('at a gateway', () => {
  const onResult = 'forbid (principal, action == Action::"return_result", resource)';
  async function gatewayWith(policies: string, definition = {}) {
    const parts = await workspaceWith(`${PERMIT_ALL} ${policies}`);
    const fixture = await serveFixture('legacy');
    const backends = [{ name: 'fixture', url: fixture.url }];
    const { name, url } = await openGateway(parts.admin, { backends, ...definition });
    return { ...parts, name, url, mcp: await connectMcp(url, parts.token) };
  }

  it("a call joins the hook's session, from another replica, and is counted once", async () => {
    const { name, token, mcp, sessionNamed } = await gatewayWith(
      `${mark('private', `${onResult} when { context.claims.secrets }`)} ${mark('once', on('echo'))}
       ${on('echo')} when { context.session.labels.contains("once") || context.session.calls > 0 };`,
    );
    const args = { text: SECRET };
    const requests = [{ action: 'call_tool', resource: { type: 'Tool', id: 'echo' }, context: { arguments: args } }];
    const origin = { hook: 'claude-code', session: 's', gatewayTool: `${name}__echo` };
    await fetch(`${other.host.url}/v1/hooks/calls`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: JSON.stringify({ requests, origin }),
    });
    expect(await mcp.call('echo', args)).toContain(SECRET);
    expect(await sessionNamed('s')).toMatchObject({ labels: ['once', 'private'], calls: 1 });
  });

  it("a resource's read and a composite's parallel steps join the hook's session", async () => {
    const steps = ['a', 'b'].map((id) => ({ id, backend: 'fixture', tool: 'echo', arguments: { id }, after: [] }));
    const read = 'forbid (principal, action == Action::"read_resource", resource)';
    const { name, token, mcp, sessionNamed } = await gatewayWith(
      [mark('read', read), ...steps.map(({ id }) => mark(id, `${on('echo')} when { context.arg_id == "${id}" }`))].join(
        '',
      ),
      { composites: [{ name: 'both', description: 'Both.', inputSchema: { type: 'object' }, steps }] },
    );
    const dev = developer(stack.cliEnv(token));
    const hook = (tool_name: string, tool_input: object) =>
      dev.hook('claude-code', {
        hook_event_name: 'PreToolUse',
        session_id: 's',
        tool_use_id: tool_name,
        tool_name,
        tool_input,
      });
    const uri = 'test://template/1/data';
    await hook('ReadMcpResourceTool', { server: `capstan-${name}`, uri });
    await mcp.client.readResource({ uri });
    await hook(`mcp__capstan-${name}__both`, {});
    await mcp.call('both');
    expect((await sessionNamed('s')).labels.toSorted()).toEqual(['a', 'b', 'read']);
  });

  it('a header names the session, and a long result is read whole but not recorded', async () => {
    const { admin, url, token, sessionNamed } = await gatewayWith(
      mark('long', `${onResult} when { context.result.text like "*x" }`) +
        mark('private', `${onResult} when { context.claims.secrets }`),
    );
    const headers = { authorization: `Bearer ${token}`, 'capstan-agent-session': 'named' };
    const named = (input: any, init?: RequestInit) =>
      fetch(input, { ...init, headers: { ...Object.fromEntries(new Headers(init?.headers)), ...headers } });
    const mcp = await connectMcp(url, { fetch: named } as any);
    await mcp.call('echo', { repeat: 1_200_000 });
    await mcp.call('echo', { filler: 'y '.repeat(100_000), text: SECRET });
    const { labels, markingCalls } = await sessionNamed('named');
    expect(labels).toEqual(['long', 'private']);
    const query = { decisionId: markingCalls.at(-1).decisionId, type: 'capstan.policy.decision.made' };
    await expect
      .poll(async () => (await admin.audit.page(query)).items.map(({ data }: any) => data.context))
      .toEqual([{ result: { isError: false, digest: expect.any(String) } }]);
  });

  it.each([
    ['the call', `@redact("secrets") ${on('echo')}; @decision("redact") ${on('refuse')}`, {}],
    ['the result', `@redact("secrets") ${onResult}`, {}],
    ['the result, where results are judged', `@redact("secrets") ${onResult}`, { judgeResults: true }],
  ])('a rule on %s masks it, and what was masked gives no label', async (_, rule, definition) => {
    const { mcp, request } = await gatewayWith(
      `${mark('private', `${onResult} when { context.claims.secrets }`)} @decision("redact") ${rule};`,
      definition,
    );
    const given = { key: SECRET, mail: 'ada@corp.test', code: 'token = next()' };
    expect(JSON.parse(await mcp.call('echo', given))).toEqual({ ...given, key: '[masked]' });
    await expect(mcp.call('refuse', given)).rejects.toMatchObject({ data: { key: '[masked]' } });
    expect((await request('?label=private')).items.flatMap(({ labels }: any) => labels)).toEqual([]);
  });
});
