import { createHmac } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { policy } from '@capstan/policy-service';
import { credentials, status } from '@grpc/grpc-js';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { makeAuthority } from '../support/certificates.js';
import { callMethod, methodOf } from '../support/grpc.js';
import { PERMIT_ALL, toolCall } from '../support/requests.js';
import { dataPath, skipWithoutData } from '../support/shared-data.js';
import { openWorkspace, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await openWorkspace();
  await stack.admin.pushPolicies(
    'default',
    `permit (principal in THVGroup::"eng", action, resource);
     permit (principal, action == Action::"call_tool", resource == Tool::"pay") when { context.arg_amount < 10 };
     @id("no-wiping") @reason("No wiping.") forbid (principal, action, resource == Tool::"wipe");`,
  );
});
afterAll(() => stack.stop());

const textOf = (...path: string[]) => readFileSync(dataPath(...path), 'utf8');
const post = (path: string, body: unknown, more = {}) =>
  stack.request(path, { method: 'POST', body: JSON.stringify(body), ...more });
const answerTo = async (...given: Parameters<typeof post>): Promise<any> => (await post(...given)).json();

describe.skipIf(skipWithoutData)('the published suites', () => {
  it("decides Cedar's 74 integration requests, for the same reasons", async () => {
    const { client } = await stack.newWorkspace();
    let count = 0;
    for (const file of readdirSync(dataPath('cedar/tests'), { recursive: true, encoding: 'utf8' })) {
      if (!file.endsWith('.json')) continue;
      const suite = JSON.parse(textOf('cedar/tests', file));
      await client.pushPolicies('default', {
        text: textOf('cedar', suite.policies),
        entities: JSON.parse(textOf('cedar', suite.entities)),
        schema: suite.shouldValidate ? textOf('cedar', suite.schema) : undefined,
      });
      for (const { principal, action, resource, context, decision, reason, description } of suite.requests) {
        const { outcome, reasons } = await client.decide({ principal, action: action.id, resource, context });
        const ids = reasons.map(({ policyId }) => policyId).filter((id) => id !== 'default-deny');
        expect([outcome, ids.sort()], `${file}: ${description}`).toEqual([
          decision,
          reason.map((id: string) => `default.${id}`).sort(),
        ]);
        count++;
      }
    }
    expect(count).toBe(74);
  });

  it.each(['01', '02'])('gives the AuthZEN interop decisions of draft %s', async (draft) => {
    const { client, token } = await stack.newWorkspace();
    await client.pushPolicies('default', {
      entities: Object.entries(JSON.parse(textOf('authzen/users.json')) as object).map(([id, attrs]) => ({
        uid: { type: 'user', id },
        attrs,
        parents: [],
      })),
      text: `permit (principal, action in [Action::"can_read_user", Action::"can_read_todos"], resource);
        permit (principal, action, resource)
        when { principal.roles.containsAny(["editor", "admin", "evil_genius"]) }
        when { action == Action::"can_create_todo" || (resource has ownerID && resource.ownerID == principal.email) };
        permit (principal, action == Action::"can_delete_todo", resource) when { principal.roles.contains("admin") };
        permit (principal, action == Action::"can_update_todo", resource) when { principal.roles.contains("evil_genius") };`,
    });
    const { evaluation, evaluations = [] } = JSON.parse(
      textOf(`authzen/decisions-authorization-api-1_0-${draft}.json`),
    );
    expect(evaluation).toHaveLength(40);
    for (const { request, expected } of evaluation)
      expect(await answerTo('/access/v1/evaluation', request, { token })).toMatchObject({ decision: expected });
    for (const { request, expected } of evaluations)
      expect(await answerTo('/access/v1/evaluations', request, { token })).toMatchObject({ evaluations: expected });
  });
});

describe('AuthZEN', () => {
  const defaults = {
    subject: { type: 'user', id: 'a', properties: { groups: ['eng'] } },
    action: { name: 'call_tool' },
  };
  const evaluations = ['a', 'wipe', 'b'].map((id) => ({ resource: { type: 'Tool', id } }));

  it.each([
    ['execute_all', [true, false, true]],
    ['deny_on_first_deny', [true, false]],
    ['permit_on_first_permit', [true]],
  ])('follows %s', async (semantic, decisions) => {
    const body = { ...defaults, evaluations, options: { evaluations_semantic: semantic } };
    expect((await answerTo('/access/v1/evaluations', body)).evaluations.map((each: any) => each.decision)).toEqual(
      decisions,
    );
  });

  it('fails one bad item alone, and a bad request whole, and echoes the request id', async () => {
    expect(await answerTo('/access/v1/evaluations', { ...defaults, evaluations: [{}, evaluations[0]] })).toMatchObject({
      evaluations: [{ decision: false, context: { error: { status: 400 } } }, { decision: true }],
    });
    const response = await post('/access/v1/evaluation', defaults, { headers: { 'x-request-id': 'r-1' } });
    expect([response.status, response.headers.get('x-request-id')]).toEqual([400, 'r-1']);
  });

  it('is discovered without a credential', async () => {
    expect(await (await fetch(`${stack.host.url}/.well-known/authzen-configuration`)).json()).toMatchObject({
      policy_decision_point: stack.host.url,
      access_evaluation_endpoint: `${stack.host.url}/access/v1/evaluation`,
    });
  });
});

describe("ToolHive's webhook", () => {
  const hook = (method: string, params: object = {}, principal: object | null = { sub: 'ada', groups: ['eng'] }) => ({
    version: 'v0.1.0',
    uid: 'u-1',
    principal,
    mcp_request: { jsonrpc: '2.0', id: 1, method, params },
    context: { server_name: 'tools', source_ip: '192.0.2.1:5000', transport: 'stdio' },
  });

  it.each([
    [hook('tools/call', { name: 'weather' }), true],
    [hook('tools/call', { name: 'wipe' }), false],
    [hook('tools/call', { name: 'call_tool', arguments: { tool_name: 'wipe' } }), false],
    [hook('tools/call', { name: 'pay', arguments: { amount: 5 } }, { sub: 'guest' }), true],
    [hook('tools/call', { name: 'pay', arguments: { amount: 50 } }, { sub: 'guest' }), false],
    [hook('tools/call', { name: 'weather' }, null), false],
    [hook('resources/read', { uri: 'file:///notes' }), true],
    [hook('tools/list', {}, null), true],
    [hook('sampling/createMessage'), false],
  ])('answers with 200 either way: %#', async (body, allowed) => {
    const response = await post('/v1/hooks/toolhive', body);
    expect([response.status, await response.json()]).toMatchObject([200, { version: 'v0.1.0', uid: 'u-1', allowed }]);
  });

  it('takes a fresh signature in place of a key, until the key is revoked', async () => {
    const { id } = await stack.keyFor('enforcer');
    const { url, secret } = await stack.admin.keyWebhook(id);
    const body = JSON.stringify(hook('tools/call', { name: 'weather' }));
    async function send(key: string, age = 0) {
      const time = String(Math.floor(Date.now() / 1000) - age);
      const signature = `sha256=${createHmac('sha256', key).update(`${time}.${body}`).digest('hex')}`;
      const headers = {
        'content-type': 'application/json',
        'x-toolhive-timestamp': time,
        'x-toolhive-signature': signature,
      };
      return (await fetch(url, { method: 'POST', body, headers })).status;
    }
    expect([await send(secret), await send('other'), await send(secret, 600)]).toEqual([200, 401, 401]);
    await stack.admin.revokeKey(id);
    expect(await send(secret)).toBe(401);
  });
});

it.each([
  [{ groups: ['temps'] }, false],
  [{ groups: 'temps' }, false],
  [{ _claim_names: { groups: 'src1' } }, false],
  [{ hasgroups: true }, false],
  [{ groups: 'staff' }, true],
])('reads the groups in %j alike by AuthZEN and from ToolHive', async (claims, isAllowed) => {
  const { client, token } = await stack.newWorkspace();
  await client.pushPolicies('default', `${PERMIT_ALL} forbid (principal in THVGroup::"temps", action, resource);`);
  const evaluation = {
    subject: { type: 'user', id: 'a', properties: claims },
    action: { name: 'read' },
    resource: { type: 'doc', id: '1' },
  };
  const call = {
    uid: '1',
    principal: { sub: 'a', groups: [], claims },
    mcp_request: { method: 'tools/call', params: { name: 't' } },
  };
  expect((await answerTo('/access/v1/evaluation', evaluation, { token })).decision).toBe(isAllowed);
  expect((await answerTo('/v1/hooks/toolhive', call, { token })).allowed).toBe(isAllowed);
});

it('filters to the tools that some arguments would allow, over HTTP and gRPC', async () => {
  const resources = ['weather', 'pay', 'wipe'].map((id) => ({ type: 'Tool', id }));
  for (const [groups, visible] of [
    [[], ['pay']],
    [['eng'], ['weather', 'pay']],
  ] as [string[], string[]][]) {
    const request = { principal: { type: 'Client', id: 'ada', groups }, resources };
    const { responses } = await callMethod(
      stack.host.grpc!,
      methodOf('capstan.policy.v1.PolicyService', 'Filter'),
      [request],
      stack.adminKey,
    );
    for (const items of [(await stack.admin.filter(request)).items, responses[0].resources])
      expect(items.map(({ id }: any) => id)).toEqual(visible);
  }
});

it.each([false, true])('serves gRPC over TLS, with requireClientCert %s', async (requireClientCert) => {
  const { caFile, issue } = makeAuthority();
  const { host } = await stack.replica([policy], { grpcTls: { ...issue('server'), caFile, requireClientCert } });
  const { client, token } = await stack.newWorkspace();
  await client.pushPolicies('default', PERMIT_ALL);
  const [ca, { keyFile, certFile }] = [readFileSync(caFile), issue('client')];
  const codeWith = async (channel = credentials.createInsecure()) =>
    (
      await callMethod(
        host.grpc!,
        methodOf('capstan.policy.v1.PolicyService', 'Decide'),
        [toolCall('a')],
        token,
        channel,
      )
    ).code;

  await expect
    .poll(() => codeWith(credentials.createSsl(ca, readFileSync(keyFile), readFileSync(certFile))))
    .toBe(status.OK);
  expect(await codeWith(credentials.createSsl(ca))).toBe(requireClientCert ? status.UNAVAILABLE : status.OK);
  expect(await codeWith()).toBe(status.UNAVAILABLE);
});
