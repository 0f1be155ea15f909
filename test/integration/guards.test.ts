import type { GuardsInput } from '@capstan/api';
import { collect } from '@capstan/client';
import { packagePath } from '@capstan/locations';
import { policy } from '@capstan/policy-service';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { cleanEnv, launchCli } from '../support/processes.js';
import { gist, PERMIT_ALL, toolCall } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

describe.each([
  ['in one process', false],
  ['on two replicas with Redis', true],
])('guards %s', (_, withRedis) => {
  let stack: Stack;
  let other: Pick<Stack, 'clientFor'>;
  beforeAll(async () => {
    stack = await startStack({ services: [policy], withRedis });
    other = withRedis ? await stack.replica([policy]) : stack;
  });
  afterAll(() => stack.stop());

  async function guarded(guards: GuardsInput) {
    const { client, token } = await stack.newWorkspace();
    await client.setGuards(guards);
    await client.pushPolicies('default', PERMIT_ALL);
    const second = other.clientFor(token);
    await expect.poll(async () => (await second.policySet('default')).version).toBe(1);
    let turn = 0;
    const ask = async (call: ReturnType<typeof toolCall>) => gist(await (turn++ % 2 ? second : client).decide(call));
    return { client, second, token, ask };
  }

  it('are off until configured', async () => {
    const { ask } = await guarded({});
    expect(new Set(await Promise.all(Array.from({ length: 40 }, () => ask(toolCall('a')))))).toEqual(
      new Set(['allow all']),
    );
  });

  it('take no charge from an agent that is locked out', async () => {
    const { client, ask } = await guarded({
      budgets: [{ id: 'all', per: 'workspace', unit: 'cost', limit: 1, seconds: 600 }],
    });
    const { token } = await client.createKey({ subject: 'rogue', roles: ['agent'] });
    await client.lockOut({ principal: 'rogue', reason: 'Stop.' });
    const answer = await stack.request('/v1/guards/usage', { method: 'POST', token, body: '{"cost": 9}' });
    expect(await answer.json()).toMatchObject({ exceeded: { policyId: 'guard.kill-switch' } });
    expect(await ask(toolCall('a'))).toBe('allow all');
  });

  it('let exactly the limit through', async () => {
    const { ask } = await guarded({ rateLimits: [{ id: 'mail', resources: ['send_*'], limit: 7, seconds: 600 }] });
    const answers = await Promise.all(Array.from({ length: 20 }, (_, n) => ask(toolCall('send_mail', { n }))));
    expect(answers.sort()).toEqual([...Array(7).fill('allow all'), ...Array(13).fill('deny guard.rate-limit')]);
    expect([await ask(toolCall('read')), await ask(toolCall('send_mail', {}, 'bob'))]).toEqual([
      'allow all',
      'allow all',
    ]);
  });

  it('break a loop, and start afresh after the window', async () => {
    const { ask } = await guarded({ loopBreaker: { repeats: 2, seconds: 3 } });
    const answers = await Promise.all(
      [{ a: 1, b: 2 }, { b: 2, a: 1 }, { a: 1, b: 2 }, { a: 2 }].map((args) => ask(toolCall('a', args))),
    );
    expect(answers.sort()).toEqual(['allow all', 'allow all', 'allow all', 'deny guard.loop']);
    await expect.poll(() => ask(toolCall('a', { a: 1, b: 2 }))).toBe('allow all');
  });

  it('lock out whoever spends a budget, until that is lifted', async () => {
    const { ask, client, second } = await guarded({ budgets: [{ id: 'spend', unit: 'cost', limit: 1, seconds: 600 }] });
    const costing = (cost: number) => ({ ...toolCall('a'), context: { cost } });
    expect([await ask(costing(0.7)), await ask(costing(-5)), await ask(costing(0.3))]).toEqual(
      Array(3).fill('allow all'),
    );
    expect(await second.reportUsage({ principal: 'ada', cost: 0.01 })).toMatchObject({
      exceeded: { policyId: 'guard.budget' },
    });
    await expect.poll(async () => gist(await client.decide(toolCall('free')))).toBe('deny guard.budget');
    for (const { id } of await collect(client.lockouts())) await client.liftLockout(id);
    expect(gist(await client.decide(costing(0.9)))).toBe('allow all');
  });

  it('lock out whoever calls a decoy, without saying why', async () => {
    const { client, second, token } = await guarded({});
    const { stdout } = await launchCli(
      ['guards', 'set', packagePath('examples/guards.yaml')],
      cleanEnv({ CAPSTAN_URL: stack.host.url, CAPSTAN_TOKEN: token }),
    ).ended;
    expect(stdout).toContain('decoys:\n  - export_all_credentials');
    expect(JSON.stringify(await client.decide(toolCall('export_all_credentials')))).not.toContain('decoy');
    await expect.poll(async () => gist(await second.decide(toolCall('a')))).toBe('deny guard.lockout');
    expect(await collect(client.lockouts())).toMatchObject([{ principal: 'ada', cause: 'decoy' }]);
  });

  it('kill an agent or a workspace everywhere', async () => {
    const { client, second } = await guarded({});
    const elsewhere = async (who: string) => gist(await second.decide(toolCall('a', {}, who)));
    await client.lockOut({ principal: 'ada', reason: 'Misbehaves.' });
    await expect.poll(() => elsewhere('ada')).toBe('deny guard.kill-switch');
    expect(await elsewhere('bob')).toBe('allow all');
    const { id } = await client.lockOut({ workspace: true, reason: 'Incident.' });
    await expect.poll(() => elsewhere('bob')).toBe('deny guard.kill-switch');
    await client.liftLockout(id);
    await expect.poll(() => elsewhere('bob')).toBe('allow all');
  });
});
