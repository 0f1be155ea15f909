import { json } from 'node:stream/consumers';
import { collect, settle } from '@capstan/client';
import { expect, it, onTestFinished } from 'vitest';
import { makeFolder, skill } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { openGateway, serveFixture } from '../support/mcp.js';
import { PERMIT_ALL } from '../support/requests.js';
import { startStack } from '../support/stack.js';

it('carries one trace across HTTP, jobs, gRPC and NATS into the journal, and from a gateway call to its decision, and counts the work', async () => {
  const spans: { name: string; traceId: string; spanId: string; parentSpanId?: string }[] = [];
  const otlpEndpoint = await serveHttp((request, response) => {
    void json(request).then((body: any) => {
      spans.push(
        ...body.resourceSpans.flatMap((resource: any) => resource.scopeSpans.flatMap((scope: any) => scope.spans)),
      );
      response.end('{}');
    });
  });
  const stack = await startStack({ settings: { otlpEndpoint } });
  onTestFinished(() => stack.stop());

  const traceId = '0af7651916cd43dd8448eb211c80319c';
  const response = await stack.request('/v1/sources', {
    method: 'POST',
    headers: { traceparent: `00-${traceId}-b7ad6b7169203331-01` },
    body: JSON.stringify({ name: 'traced', location: makeFolder({ 'a/SKILL.md': skill('a') }) }),
  });
  await settle(stack.admin, ((await response.json()) as any).lastRun);

  await expect
    .poll(async () =>
      (await collect(stack.admin.audit.entries({ traceId }))).map(({ type }) => type.slice('capstan.'.length)).sort(),
    )
    .toEqual([
      'policy.decision.made',
      'registry.version.admitted',
      'registry.version.published',
      'scanner.scan.completed',
      'sync.run.completed',
      'sync.source.added',
    ]);
  const expected = [
    'POST /v1/sources',
    'run job',
    'capstan.registry.v1.RegistryService/ApplySnapshot',
    'scanner_versions process',
    'scan job',
    'registry_scans process',
  ];
  await expect
    .poll(() => spans.filter((span) => span.traceId === traceId).map(({ name }) => name))
    .toEqual(expect.arrayContaining(expected));

  await stack.admin.pushPolicies('all', PERMIT_ALL);
  const { name } = await openGateway(stack.admin, {
    backends: [{ name: 'fixture', url: (await serveFixture('modern')).url }],
  });
  const callTrace = '4bf92f3577b34da6a3ce929d0e0e4736';
  await stack.request(`/mcp/${name}`, {
    method: 'POST',
    headers: { traceparent: `00-${callTrace}-b7ad6b7169203331-01`, accept: 'application/json, text/event-stream' },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'echo' } }),
  });
  const spanOf = (wanted: string) => spans.find((span) => span.traceId === callTrace && span.name.endsWith(wanted));
  await expect.poll(() => ['POST /mcp/:name', '/Enforce'].map(spanOf)).not.toContain(undefined);
  expect(spanOf('/Enforce')!.parentSpanId).toBe(spanOf('POST /mcp/:name')!.spanId);
  await expect
    .poll(async () => (await collect(stack.admin.audit.entries({ traceId: callTrace }))).map(({ type }) => type).sort())
    .toEqual(['capstan.gateway.call.completed', 'capstan.policy.decision.made']);

  expect((await stack.request('/metrics', { token: (await stack.newWorkspace()).token })).status).toBe(403);
  const metrics = await (await stack.request('/metrics')).text();
  expect(metrics).toContain(
    'capstan_http_request_duration_seconds_count{method="POST",route="/v1/sources",status="201"} 1',
  );
  expect(metrics).toMatch(/capstan_job_duration_seconds_count\{queue="scan",result="done"\} [1-9]/);
  expect(metrics).toContain('capstan_decision_duration_seconds_count{outcome="allow"} 1');
  expect(metrics).toMatch(/capstan_events_handled_total\{consumer="registry_scans",result="handled"\} [1-9]/);
});
