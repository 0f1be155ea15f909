import { text } from 'node:stream/consumers';
import { policy } from '@capstan/policy-service';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { serveHttp } from '../support/http.js';
import { cleanEnv, cliJson } from '../support/processes.js';
import { PERMIT_ALL, toolCall } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

type Client = Stack['admin'];
const held = (tool: string, more = '') =>
  `@id("${tool}") @decision("approve") ${more} forbid (principal, action, resource == Tool::"${tool}");`;
const APPROVE = { decision: 'approve' } as const;

let stack: Stack;
let replica: Client, rita: Client, rob: Client;
beforeAll(async () => {
  stack = await startStack({ services: [policy] });
  await stack.admin.pushPolicies(
    'default',
    PERMIT_ALL + held('deploy') + held('wire', '@approvers("2")') + held('brief', '@expires("1s")'),
  );
  rita = (await stack.keyFor('reviewer', { subject: 'rita' })).client;
  rob = (await stack.keyFor('reviewer', { subject: 'rob' })).client;
  replica = (await stack.replica([policy])).admin;
});
afterAll(() => stack.stop());

const outcomeOf = async (...call: Parameters<typeof toolCall>) => (await stack.admin.decide(toolCall(...call))).outcome;
async function hold(...call: Parameters<typeof toolCall>) {
  const { outcome, approvalId } = await stack.admin.decide(toolCall(...call));
  expect(outcome).toBe('approval_required');
  return approvalId!;
}

it('covers that exact request once, under concurrent retries on two replicas', async () => {
  const call = toolCall('deploy', { to: 'eu', n: 1 });
  const retry = () => Promise.all(Array.from({ length: 20 }, (_, at) => (at % 2 ? replica : stack.admin).decide(call)));
  const ids = new Set((await retry()).map(({ approvalId }) => approvalId!));
  expect(ids.size).toBe(1);
  await rita.vote([...ids][0]!, APPROVE);

  await hold('deploy', { to: 'us', n: 1 });
  await hold('deploy', { to: 'eu', n: 1 }, 'bob');
  expect((await retry()).filter(({ outcome }) => outcome === 'allow')).toHaveLength(1);
  expect((await rita.approval([...ids][0]!)).status).toBe('used');
});

it('needs distinct reviewers, and never the requester', async () => {
  const id = await hold('wire');
  const ada = (await stack.keyFor('reviewer', { subject: 'ada' })).client;
  for (const requester of [stack.admin, ada])
    await expect(requester.vote(id, APPROVE)).rejects.toMatchObject({ code: 'forbidden' });
  await rita.vote(id, APPROVE);
  await expect(rita.vote(id, APPROVE)).rejects.toMatchObject({ code: 'conflict' });
  expect(await outcomeOf('wire')).toBe('approval_required');
  await rob.vote(id, APPROVE);
  expect(await outcomeOf('wire')).toBe('allow');
});

it('denies what was rejected, with the reason', async () => {
  await rita.vote(await hold('deploy', { n: 2 }), { decision: 'reject', reason: 'Not on a Friday.' });
  expect(await stack.admin.decide(toolCall('deploy', { n: 2 }))).toMatchObject({
    outcome: 'deny',
    reasons: [{ message: 'Rejected by rita: Not on a Friday.' }],
  });
});

it('expires', async () => {
  const id = await hold('brief');
  expect((await stack.admin.approval(id, 30)).status).toBe('expired');
  await expect(rita.vote(id, APPROVE)).rejects.toMatchObject({ code: 'conflict' });
  expect(await hold('brief')).not.toBe(id);
});

it('can trust the pattern for a time', async () => {
  const id = await hold('deploy', { n: 3 }, 'tess');
  await rita.vote(id, { ...APPROVE, trustSeconds: 600 });
  expect([await outcomeOf('deploy', { n: 4 }, 'tess'), await outcomeOf('deploy', { n: 5 }, 'tess')]).toEqual([
    'allow',
    'allow',
  ]);
  await hold('deploy', { n: 4 }, 'bob');
  await rita.endTrust(id);
  await hold('deploy', { n: 4 }, 'tess');
});

it('wakes a long poll on another replica, and retries a signed callback', async () => {
  const id = await hold('deploy', { n: 6 });
  const received: [string, any][] = [];
  const url = await serveHttp((request, response) => {
    void text(request).then((body) =>
      response.writeHead(received.push([body, request.headers]) === 1 ? 503 : 204).end(),
    );
  });
  const { secret } = await stack.admin.setApprovalCallback(id, url);
  expect(JSON.stringify(await stack.sql('SELECT * FROM policy.approvals'))).not.toContain(url);
  const waiting = replica.approval(id, 60);
  await rita.vote(id, APPROVE);
  expect((await waiting).status).toBe('approved');
  await expect.poll(() => received).toHaveLength(2);
  expect(new Webhook(secret).verify(...received[1]!)).toMatchObject({ data: { approvalId: id, status: 'approved' } });
});

it('encrypts a callback URL that release 0.1.0 stored in clear, and still calls it', async () => {
  const id = await hold('deploy', { n: 60 });
  const paths: string[] = [];
  const url = `${await serveHttp((request, response) => response.end(String(paths.push(request.url!))))}/s3cr3t`;
  await stack.sql('UPDATE policy.approvals SET "callbackUrl" = $1, "callbackAt" = now() WHERE id = $2', [url, id]);
  await stack.replica([policy]);
  await expect
    .poll(async () => JSON.stringify(await stack.sql('SELECT * FROM policy.approvals')))
    .not.toContain('s3cr3t');
  await rita.vote(id, APPROVE);
  await expect.poll(() => paths).toEqual(['/s3cr3t']);
});

it('shows an agent only its own, and lets the command line wait for one', async () => {
  const other = await hold('deploy', { n: 7 });
  const { client, token } = await stack.keyFor('agent', { subject: 'bot' });
  await expect(client.approval(other)).rejects.toMatchObject({ code: 'not_found' });

  const args = ['decide', '--action', 'call_tool', '--resource', 'Tool::deploy', '--wait'];
  const running = cliJson(args, cleanEnv({ CAPSTAN_URL: stack.host.url, CAPSTAN_TOKEN: token }));
  const own = async () => (await client.approvals().next()).value;
  await expect.poll(own).toBeDefined();
  await rita.vote((await own()).id, APPROVE);
  expect(await running).toMatchObject({ code: 0, json: { outcome: 'allow' } });
});
