import { readFileSync } from 'node:fs';
import { packagePath } from '@capstan/locations';
import { policy } from '@capstan/policy-service';
import { status } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { service as healthService } from 'grpc-health-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { callMethod, methodOf } from '../support/grpc.js';
import { openWorkspace, type Stack } from '../support/stack.js';

const POLICIES = readFileSync(packagePath('examples/policies/tools.cedar'), 'utf8');
const engineer = { type: 'Client', id: 'ada', groups: ['engineering'] };
const call = (tool: string, more = {}) => ({
  principal: engineer,
  action: 'call_tool',
  resource: { type: 'Tool', id: tool },
  ...more,
});

let stack: Stack;
beforeAll(async () => {
  stack = await openWorkspace();
  await stack.admin.pushPolicies('default', POLICIES);
});
afterAll(() => stack.stop());

const recordOf = (decisionId: string) => stack.recordOf(decisionId);

const grpc = (name: string, messages: unknown[]) =>
  callMethod(stack.host.grpc!, methodOf('capstan.policy.v1.PolicyService', name), messages, stack.adminKey);

describe('a decision', () => {
  it.each([
    [call('weather'), 'allow', 'tools.engineers'],
    [call('drop_database'), 'deny', 'tools.no-dropping'],
    [call('weather', { principal: { type: 'Client', id: 'guest' } }), 'deny', 'default-deny'],
    [call('deploy', { context: { arg_environment: 'production' } }), 'approval_required', 'tools.production-deploys'],
  ])('is answered with its reason and recorded: %#', async (request, outcome, policyId) => {
    const decision = await stack.admin.decide(request);
    expect(decision).toMatchObject({ outcome, reasons: [{ policyId }], warnings: [] });
    const { id, ...answered } = decision;
    expect(await recordOf(id)).toMatchObject({
      type: 'capstan.policy.decision.made',
      actor: 'Client:admin',
      data: { ...request, ...answered },
    });
  });

  it('is about the caller unless the caller is an enforcer', async () => {
    const agent = await stack.keyFor('agent', { subject: 'bot' });
    const decision = await agent.client.decide(call('weather'));
    expect(decision.outcome).toBe('deny');
    expect((await recordOf(decision.id)).data.principal).toMatchObject({ type: 'Client', id: 'bot', groups: [] });

    expect((await (await stack.keyFor('enforcer')).client.decide(call('weather'))).outcome).toBe('allow');
    expect(
      (await (await stack.keyFor('agent', { groups: ['engineering'] })).client.decide(call('weather'))).outcome,
    ).toBe('allow');
  });

  it('is recorded without secrets, and whatever characters it holds', async () => {
    const token = `ghp_${'aB3dE5gH7jK9'.repeat(3)}`;
    const context = {
      arg_command: `login ${token}`,
      arg_password: 'hunter2',
      SECRET_KEY: 1234,
      credentials: { value: 'a' },
      odd: '\0 \ud800',
      fraction: 0.5,
      nothing: null,
    };
    const { id, outcome } = await stack.admin.decide(call('sh\0ell', { context }));
    expect(outcome).toBe('allow');
    expect((await recordOf(id)).data.context).toEqual({
      ...context,
      arg_command: 'login [masked]',
      arg_password: '[masked]',
      SECRET_KEY: '[masked]',
      credentials: '[masked]',
      odd: '\0 \uFFFD',
    });
  });

  it('is recorded by digest when it is too large for an event', async () => {
    const { id } = await stack.admin.decide(call('write', { context: { arg_text: 'x '.repeat(500_000) } }));
    expect((await recordOf(id)).data).toMatchObject({
      outcome: 'allow',
      omittedDigest: expect.stringMatching(/^sha256:/),
    });
  });

  it.each([
    ['broken JSON', '{', 400, /JSON/],
    ['a missing field', '{"action":"x"}', 400, /^resource/],
    [
      'a type that Cedar cannot name',
      JSON.stringify(call('x', { resource: { type: 'a b', id: 'x' } })),
      400,
      /^resource\.type/,
    ],
    [
      'a large body',
      JSON.stringify(call('x', { context: { a: 'x'.repeat(1024 * 1024) } })),
      413,
      /limits\.decisionBytes/,
    ],
    [
      'deep nesting',
      `{"action":"a","resource":{"type":"T","id":"1"},"context":{"a":${'['.repeat(64)}${']'.repeat(64)}}}`,
      413,
      /limits\.decisionDepth/,
    ],
  ])('is refused for %s', async (_, body, code, detail) => {
    const response = await stack.request('/v1/decisions', { method: 'POST', body });
    expect(response.headers.get('content-type')).toMatch(/^application\/problem\+json/);
    expect(await response.json()).toMatchObject({ status: code, detail: expect.stringMatching(detail) });
  });
});

describe('gRPC', () => {
  const production = { context: { fields: { arg_environment: { stringValue: 'production' } } } };
  const requests = [call('weather'), call('drop_database'), call('deploy', production)];
  const outcomes = ['allow', 'deny', 'approval_required'];

  it('decides one request, a batch and a stream alike', async () => {
    const single = await Promise.all(requests.map(async (request) => (await grpc('Decide', [request])).responses[0]));
    const batch = (await grpc('DecideBatch', [{ requests }])).responses[0].responses;
    const stream = (await grpc('DecideStream', requests)).responses;
    for (const decisions of [single, batch, stream]) {
      expect(decisions.map(({ outcome }: any) => outcome)).toEqual(outcomes);
      for (const { id, outcome } of decisions) expect((await recordOf(id)).data.outcome).toBe(outcome);
    }
  });

  it('refuses invalid requests and oversized batches', async () => {
    expect(await grpc('Decide', [{ action: 'x' }])).toMatchObject({
      code: status.INVALID_ARGUMENT,
      details: expect.stringMatching(/^resource/),
    });
    expect((await grpc('DecideStream', [{}])).code).toBe(status.INVALID_ARGUMENT);
    expect((await grpc('DecideBatch', [{ requests: Array(1001).fill(requests[0]) }])).details).toContain(
      'limits.decisionBatch',
    );
  });

  it('asks for a credential before it reads a message, and names a broken one', async () => {
    const raw = {
      ...methodOf('capstan.policy.v1.PolicyService', 'Decide'),
      requestSerialize: (bytes: Buffer) => bytes,
    };
    const send = (token?: string) => callMethod(stack.host.grpc!, raw, [Buffer.from([10, 200])], token);
    expect((await send()).code).toBe(status.UNAUTHENTICATED);
    expect(await send(stack.adminKey)).toMatchObject({
      code: status.INVALID_ARGUMENT,
      details: expect.stringContaining("not this method's message"),
    });
  });

  it('serves health and reflection without a credential', async () => {
    await expect
      .poll(async () => (await callMethod(stack.host.grpc!, healthService.Check!, [{ service: '' }])).responses)
      .toEqual([{ status: 'SERVING' }]);
    const reflection = loadSync(
      packagePath('node_modules/@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto'),
    ) as any;
    const { responses } = await callMethod(
      stack.host.grpc!,
      reflection['grpc.reflection.v1.ServerReflection'].ServerReflectionInfo,
      [{ listServices: '*' }, { fileContainingSymbol: 'capstan.policy.v1.PolicyService' }],
    );
    expect(responses[0].listServicesResponse.service).toContainEqual({ name: 'capstan.policy.v1.PolicyService' });
    expect(responses[1].fileDescriptorResponse.fileDescriptorProto.length).toBeGreaterThan(0);
  });
});

describe('a push', () => {
  const forbidLunch = 'forbid (principal, action == Action::"call_tool", resource == Tool::"lunch");';

  it('with an error names the place and replaces nothing', async () => {
    const before = await stack.admin.decide(call('weather'));
    await expect(
      stack.admin.pushPolicies('default', '// é\npermit (principal, action resource);'),
    ).rejects.toMatchObject({
      code: 'invalid_policy',
      details: { problems: [{ line: 2, column: 27 }] },
    });
    expect(await stack.admin.decide(call('weather'))).toMatchObject({
      outcome: 'allow',
      policyVersion: before.policyVersion,
    });
  });

  it('is in force on return, and reaches another replica', async () => {
    const replica = await stack.replica([policy]);
    const askReplica = () => replica.admin.decide(call('lunch'));
    expect(await askReplica()).toMatchObject({ outcome: 'allow' });

    const { policyVersion } = await stack.admin.pushPolicies('meals', forbidLunch);
    expect(await stack.admin.decide(call('lunch'))).toMatchObject({ outcome: 'deny', policyVersion });
    await expect.poll(askReplica).toMatchObject({ outcome: 'deny', policyVersion });
    expect(await stack.admin.pushPolicies('meals', forbidLunch)).toMatchObject({
      changed: false,
      version: 1,
      policyVersion,
    });
  });
});
