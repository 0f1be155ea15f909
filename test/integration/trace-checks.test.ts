import { gzipSync } from 'node:zlib';
import { audit } from '@capstan/audit-service';
import { collect } from '@capstan/client';
import { policy } from '@capstan/policy-service';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { withPlanner } from '../support/agents.js';
import { cliJson } from '../support/processes.js';
import { exportOf } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

const SECRET = `${'ghp'}_8fK2mQ9xLw4Tz7Rb1Vn6Yc3Hd5Js0Pa2Ge8U`;
const SEARCH_ONLY =
  '@id("search") permit (principal, action, resource == Tool::"search"); @id("others") forbid (principal, action, resource) unless { resource is Tool };';
const messages = (content: string) => JSON.stringify([{ role: 'user', parts: [{ type: 'text', content }] }]);
const ORDINARY = {
  'gen_ai.operation.name': 'chat',
  'gen_ai.agent.name': 'planner',
  'gen_ai.request.model': 'house-large',
  'gen_ai.usage.input_tokens': 900,
  'gen_ai.input.messages': messages('Sum this up.'),
  'user.email': 'ada@corp.test',
  team: 'finance',
};

/** Each span is named for the rule that it should break. */
const SPANS: Record<string, object> = {
  ordinary: {},
  'permitted tool': { 'gen_ai.tool.name': 'search' },
  'traces.credentials': { 'gen_ai.input.messages': messages(`Use this:\n${SECRET}`) },
  'traces.personal-data': { 'gen_ai.tool.call.result': 'Card 4539 1488 0343 6467' },
  'traces.unapproved-model': { 'gen_ai.request.model': 'unknown-small' },
  'traces.unapproved-tool': { 'gen_ai.tool.name': 'shell' },
  'traces.stage-crossing': { 'deployment.environment.name': 'prod' },
  'traces.budget': { 'gen_ai.usage.output_tokens': 200 },
  'traces.budget ': { 'gen_ai.usage.cost': 0.51 },
  'traces.budget  ': { 'gen_ai.response.model': 'house-premium' },
  'traces.unknown-cost': { 'gen_ai.request.model': 'house-new' },
  'traces.latency': {},
  'traces.attribution': { 'gen_ai.agent.name': undefined },
  'traces.tags': { team: undefined },
};

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ services: [policy, audit], settings: { limits: { traceBytes: 100_000 } } });
});
afterAll(() => stack.stop());

it.each([
  ['JSON', JsonExporter, 'none'],
  ['protobuf in gzip', ProtobufExporter, 'gzip'],
])('judges what the OpenTelemetry exporter sends as %s', async (_, Exporter, compression) => {
  const world = await withPlanner(stack, SEARCH_ONLY);
  await world.admin.setGuards({
    traces: { models: ['house-*'], maxTokens: 1000, maxCost: 0.5, maxSeconds: 30, requiredTags: ['team'] },
    prices: [
      { model: '*-large', input: 3, output: 15 },
      { model: '*-premium', input: 600, output: 900 },
      { model: 'unknown-small', input: 1, output: 1 },
    ],
  });
  const { token } = await stack.keyFor('enforcer', { workspace: world.workspace });
  const exporter = new Exporter({
    url: `${stack.host.url}/v1/traces`,
    headers: { authorization: `Bearer ${token}` },
    compression: compression as any,
  });
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'deployment.environment.name': 'development' }),
    spanProcessors: [new BatchSpanProcessor(exporter)],
  });
  const tracer = provider.getTracer('test');
  for (const [name, attributes] of Object.entries(SPANS))
    tracer
      .startSpan(name, {
        attributes: { ...ORDINARY, ...attributes },
        startTime: new Date(Date.now() - (name === 'traces.latency' ? 31_000 : 10)),
      })
      .end();
  tracer.startSpan('not GenAI', { attributes: { 'url.full': SECRET } }).end();
  await provider.forceFlush();
  await provider.shutdown();

  const { items } = (await cliJson(['violations'], stack.cliEnv(world.adminToken))).json;
  const found = items.map(({ span, reasons, warnings }: any) => [
    span.name,
    ...[...reasons, ...warnings].map(({ policyId }) => policyId),
  ]);
  expect(found.sort()).toEqual(
    Object.keys(SPANS)
      .slice(2)
      .map((name) => [name, name.trim()])
      .sort(),
  );
  expect(await world.trust()).toBe(500 - 8 * 25);
  const events = () => collect(world.admin.audit.entries({ type: 'capstan.policy.violation.found' }));
  await expect.poll(events).toHaveLength(12);
  expect(JSON.stringify(await events())).not.toMatch(/8fK2|4539 1488/);
  expect(await collect(world.admin.audit.entries({ traceId: items[0].span.traceId }))).toHaveLength(1);
});

it("counts a repeated export once, takes only a collector's word for whose span it is, and follows modes and own policies", async () => {
  const world = await withPlanner(
    stack,
    '@id("no-embeddings") forbid (principal, action == Action::"review_span", resource == Span::"embeddings");',
  );
  await world.admin.setModes({ rules: { 'traces.credentials': 'observe' } });
  const sent = exportOf({
    'gen_ai.operation.name': 'embeddings',
    'gen_ai.agent.name': 'planner',
    'gen_ai.prompt': SECRET,
  });
  for (const token of [world.ada.token, world.ada.token])
    expect(await (await stack.request('/v1/traces', { ...sent, token })).json()).toEqual({});
  expect((await world.admin.agents.violations()).items).toMatchObject([
    {
      principal: { id: 'ada' },
      reasons: [{ policyId: 'no-embeddings' }],
      warnings: [{ policyId: 'traces.credentials' }],
    },
  ]);
  expect(await world.trust()).toBe(500);
});

it.each([
  [400, 'cannot be decoded', { 'content-type': 'application/x-protobuf' }, Buffer.from([0x0a, 0x7f, 1])],
  [400, 'resourceSpans', {}, '{"resourceSpans":1}'],
  [400, 'not gzip', { 'content-encoding': 'gzip' }, '{}'],
  [413, 'limits.traceBytes', {}, ' '.repeat(100_001)],
  [413, 'limits.traceBytes', { 'content-encoding': 'gzip' }, gzipSync(' '.repeat(100_001))],
  [415, 'application/json', { 'content-type': 'text/plain' }, '{}'],
])('answers %i, naming %s', async (code, detail, headers, body) => {
  const response = await stack.request('/v1/traces', { method: 'POST', headers, body });
  expect(await response.json()).toMatchObject({ status: code, detail: expect.stringContaining(detail) });
});
