import { gateway } from '@capstan/gateway-service';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { makeFolder, skill } from '../support/files.js';
import { connectMcp, openGateway, serveFixture } from '../support/mcp.js';
import { connectTo } from '../support/nats.js';
import { cliJson } from '../support/processes.js';
import { PERMIT_ALL, toolCall } from '../support/requests.js';
import { ADMIN_KEY, startStack, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({
    settings: { limits: { decisionsInFlight: 1500 } },
  });
  await stack.admin.pushPolicies('default', PERMIT_ALL);
});
afterAll(() => stack.stop());

it('refuses a caller with too many decisions in flight, and nobody else', async () => {
  const { token } = await stack.keyFor('agent');
  const body = JSON.stringify({
    subject: { type: 'Client', id: 'a' },
    action: { name: 'call_tool' },
    evaluations: Array.from({ length: 1000 }, (_, n) => ({ resource: { type: 'Tool', id: `t${n}` } })),
  });
  const send = (as: string) => stack.request('/access/v1/evaluations', { method: 'POST', token: as, body });
  const [other, ...own] = await Promise.all([ADMIN_KEY, token, token, token, token].map(send));
  expect(other!.status).toBe(200);
  expect(new Set(own.map(({ status }) => status))).toEqual(new Set([200, 429]));
  const refused = own.find(({ status }) => status === 429)!;
  expect([refused.headers.get('retry-after'), await refused.text()]).toEqual([
    '1',
    expect.stringContaining('limits.decisionsInFlight'),
  ]);
  expect((await send(token)).status).toBe(200);
});

it('is not ready while NATS takes no decision, and ready once it does', async () => {
  const { manager } = await connectTo(stack.settings.natsUrl!);
  const readiness = async () => (await stack.request('/readyz')).status;
  const { config } = await manager.streams.info('CAPSTAN');
  await manager.streams.update('CAPSTAN', { max_msg_size: 1 });
  await expect(stack.admin.decide(toolCall('a'))).rejects.toMatchObject({ code: 'unavailable' });
  await expect.poll(readiness).toBe(503);
  await manager.streams.update('CAPSTAN', config);
  await expect.poll(readiness).toBe(200);
  await expect
    .poll(async () => (await stack.admin.audit.page({ type: 'capstan.policy.recording.resumed' })).items)
    .not.toEqual([]);
});

it('records how each call ended, though the gateway stops as they end', async () => {
  const { name } = await openGateway(stack.admin, {
    backends: [{ name: 'f', url: (await serveFixture('modern')).url }],
  });
  const { host } = await stack.replica([gateway], { peers: { default: stack.host.grpc! } });
  const { call } = await connectMcp(`${host.url}/mcp/${name}`, ADMIN_KEY, 'modern');
  await Promise.all([call('echo'), call('echo'), call('echo')]);
  await host.stop();
  const query = { type: 'capstan.gateway.call.completed', capability: `gateway.${name}/f` };
  await expect.poll(async () => (await stack.admin.audit.page(query)).items).toHaveLength(3);
});

it('shows a schedule that is overdue, in the status and in the metrics', async () => {
  await stack.add('team', makeFolder({ 'SKILL.md': skill('a') }));
  // No run can be started while this holds.
  await stack.sql(`ALTER TABLE sync.runs ADD CONSTRAINT stalled CHECK (false) NOT VALID`);
  await stack.sql(`UPDATE sync.sources SET "nextRunAt" = now() - interval '1 hour'`);
  const { code, json } = await cliJson(['status'], stack.cliEnv());
  expect([code, json.services.find(({ service }: any) => service === 'sync').schedules]).toMatchObject([
    1,
    [{ overdue: true }],
  ]);
  expect(await (await stack.request('/metrics')).text()).toMatch(/^capstan_schedule_overdue\{.*"sync".*\} 1$/m);
  await stack.sql('ALTER TABLE sync.runs DROP CONSTRAINT stalled');
  await expect.poll(async () => JSON.stringify(await stack.admin.status())).not.toContain('"overdue":true');
});
