import type { GuardsInput } from '@capstan/api';
import { collect } from '@capstan/client';
import { freePort } from '@capstan/embedded-infra';
import { gateway } from '@capstan/gateway-service';
import { policy } from '@capstan/policy-service';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { serveHttp } from '../support/http.js';
import { gist, PERMIT_ALL } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

const KEY = 'the-providers-own-key';
const PRICES = [{ model: 'house-*', input: 1000, output: 10_000, cacheRead: 100, cacheWrite: 2000 }];
// By those prices, this costs 2.25.
const USAGE = {
  input_tokens: 1000,
  output_tokens: 100,
  cache_read_input_tokens: 500,
  cache_creation_input_tokens: 100,
};
const budget = (unit: 'cost' | 'tokens', limit: number) => ({ id: unit, unit, limit, seconds: 600 });

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ withRedis: true });
});
afterAll(() => stack.stop());

/** A workspace whose proxy `house` leads to a provider on loopback. */
async function withProxy(guards: GuardsInput, beforeAnswer: () => unknown = () => undefined) {
  const keys: unknown[] = [];
  const url = await serveHttp((request, response) => {
    keys.push(request.resume().headers['x-api-key']);
    const message = { type: 'message', role: 'assistant', content: [], stop_reason: 'end_turn', usage: USAGE };
    void Promise.resolve(beforeAnswer()).then(() =>
      response.setHeader('content-type', 'application/json').end(JSON.stringify(message)),
    );
  });
  const { workspace, client: admin } = await stack.newWorkspace();
  await admin.pushPolicies('default', PERMIT_ALL);
  await admin.setGuards(guards);
  await admin.setModelProxy('house', { provider: 'anthropic', url, key: KEY });
  const { token, client: agent } = await stack.keyFor('agent', { workspace });
  async function call(model = 'house-large', origin = stack.host.url) {
    const response = await fetch(`${origin}/llm/house/v1/messages`, {
      method: 'POST',
      headers: { 'x-api-key': token, 'content-type': 'application/json', 'capstan-agent-session': 'review' },
      body: JSON.stringify({ model, max_tokens: 10, messages: [{ role: 'user', content: 'A private question' }] }),
    });
    return { status: response.status, text: await response.text() };
  }
  const calls = () => collect(admin.audit.entries({ type: 'capstan.gateway.model.called' }));
  const used = async () => (await agent.standing()).allowances.map((allowance) => allowance.used);
  return { workspace, admin, agent, token, url, keys, call, calls, used };
}

it.each([budget('cost', 4), budget('tokens', 3000)])(
  'stops the call after a budget of $unit is spent',
  async (spent) => {
    const { call, keys, calls, used } = await withProxy({ prices: PRICES, budgets: [spent] });
    expect([(await call()).status, (await call()).status]).toEqual([200, 200]);
    expect(await call()).toEqual({ status: 403, text: expect.stringContaining('is spent') });
    expect(keys).toEqual([KEY, KEY]);
    expect(await used()).toEqual([spent.unit === 'cost' ? 4.5 : 3400]);

    await expect.poll(calls).toHaveLength(2);
    const [entry] = await calls();
    expect(entry!.event.data).toMatchObject({
      proxy: 'house',
      model: 'house-large',
      outcome: 'success',
      session: 'review',
      usage: { input: 1000, output: 100, cacheRead: 500, cacheWrite: 100 },
      cost: 2.25,
    });
    expect(JSON.stringify(entry)).not.toContain('private question');
  },
);

it('refuses a model with no price only where a cost budget applies', async () => {
  const { call, keys } = await withProxy({
    prices: PRICES,
    budgets: [{ ...budget('cost', 9), resources: ['paid-*'] }, budget('tokens', 1e6)],
  });
  expect(await call('paid-new')).toEqual({ status: 403, text: expect.stringContaining('no price') });
  expect(keys).toEqual([]);
  expect((await call('local-new')).status).toBe(200);
});

it('needs no price to list models, or for a program that reports its own costs', async () => {
  const { agent, token } = await withProxy({ budgets: [budget('cost', 9)] });
  expect((await stack.request('/llm/house/v1/models', { token })).status).toBe(200);
  expect(gist(await agent.decide({ action: 'call_model', resource: { type: 'Model', id: 'a' } }))).toBe('allow all');
});

it('takes calls to one model for no loop, and still limits their rate', async () => {
  const { agent } = await withProxy({
    loopBreaker: { repeats: 1, seconds: 600 },
    rateLimits: [{ id: 'calls', limit: 3, seconds: 600 }],
  });
  const ask = async () => gist(await agent.decide({ action: 'call_model', resource: { type: 'Model', id: 'a' } }));
  expect([await ask(), await ask(), await ask(), await ask()]).toEqual([
    ...Array(3).fill('allow all'),
    'deny guard.rate-limit',
  ]);
});

it("prices a caller's own report, and says when it cannot", async () => {
  const { agent, used } = await withProxy({ prices: PRICES, budgets: [budget('cost', 9), budget('tokens', 1e6)] });
  expect(await agent.reportUsage({ model: 'house-large', usage: { input: 1000, output: 100 } })).toEqual({});
  expect(await agent.reportUsage({ model: 'new', usage: { input: 7 } })).toMatchObject({
    exceeded: { policyId: 'guard.price' },
  });
  await expect(agent.reportUsage({ model: 'house-large' })).rejects.toThrow('together');
  expect(await used()).toEqual([2, 1107]);
});

it('charges a call once, however often the gateway reports it', async () => {
  const { workspace, call, calls, used } = await withProxy({ prices: PRICES, budgets: [budget('cost', 9)] });
  await call();
  await expect.poll(calls).toHaveLength(1);
  const { id, data } = (await calls())[0]!.event;
  const body = JSON.stringify({ event: { id, workspace, data }, principal: 'agent', model: 'house-large' });
  await stack.sql('INSERT INTO gateway.uncharged_calls (id, body) VALUES ($1, $2)', [id, body]);
  await expect.poll(() => stack.sql('SELECT id FROM gateway.uncharged_calls')).toEqual([]);
  expect(await used()).toEqual([2.25]);
});

it('charges what was used while the policy service was away', async () => {
  const { call, calls, used } = await withProxy({ prices: PRICES, budgets: [budget('cost', 9)] }, () =>
    own.host.stop(),
  );
  const grpcPort = await freePort();
  const own = await stack.replica([policy], { grpcPort, peers: { default: stack.host.grpc! } });
  const { host } = await stack.replica([gateway], {
    peers: { default: stack.host.grpc!, policy: `127.0.0.1:${grpcPort}` },
  });
  expect((await call('house-large', host.url)).status).toBe(200);
  // The first gateway still reaches a policy service, and takes the call over.
  await expect.poll(calls).toMatchObject([{ event: { data: { cost: 2.25 } } }]);
  expect(await used()).toEqual([2.25]);
  await host.stop();
});

it('stores a key encrypted, asks for it again under another credentialKey, and forgets a removed proxy everywhere', async () => {
  const { workspace, admin, url, call } = await withProxy({});
  const rows = () => stack.sql('SELECT * FROM gateway.model_proxies WHERE workspace = $1', [workspace]);
  expect(await rows()).toHaveLength(1);
  expect(JSON.stringify(await rows())).not.toContain(KEY);

  const credentialKey = 'another-credential-key-that-is-long-enough';
  const { host } = await stack.replica([gateway], { credentialKey, peers: { default: stack.host.grpc! } });
  const callOther = () => call('house-large', host.url);
  expect((await callOther()).text).toContain('Set it again');
  await admin.setModelProxy('house', { provider: 'anthropic', url: `${url}/keyless` });
  await expect.poll(callOther).toMatchObject({ status: 200 });
  await admin.removeModelProxy('house');
  await expect.poll(callOther).toMatchObject({ status: 404 });
  expect(await rows()).toEqual([]);
});
