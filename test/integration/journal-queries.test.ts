import { audit } from '@capstan/audit-service';
import { collect } from '@capstan/client';
import { asyncApiDocument, eventSchemas } from '@capstan/events';
import { policy } from '@capstan/policy-service';
import asyncApi from '@asyncapi/specs/schemas/3.0.0-without-$id.json' with { type: 'json' };
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { callMethod, methodOf } from '../support/grpc.js';
import { launchCli } from '../support/processes.js';
import { PERMIT_ALL, toolCall } from '../support/requests.js';
import { ADMIN_KEY, startStack, type Stack } from '../support/stack.js';

const MADE = 'capstan.policy.decision.made';
let stack: Stack;
let all: any[];
beforeAll(async () => {
  stack = await startStack({ services: [policy, audit] });
  await stack.admin.pushPolicies(
    'default',
    `${PERMIT_ALL} @id("<b>|x") @control("SC-7") forbid (principal, action, resource == Tool::"t3");`,
  );
  // Over three blocks of the index, and an open one.
  for (let batch = 0; batch < 7; batch++) {
    const requests = Array.from({ length: 500 }, (_, n) => ({
      ...toolCall(`t${n % 7}`, {}, n === 77 ? 'rare' : `u${n % 3}`),
      action: n % 2 ? 'a' : `b${batch % 2}`,
    }));
    await callMethod(
      stack.host.grpc!,
      methodOf('capstan.policy.v1.PolicyService', 'DecideBatch'),
      [{ requests }],
      ADMIN_KEY,
    );
  }
  await vi.waitUntil(async () => (await stack.admin.audit.checkpoint()).size === 3502, { timeout: 60_000 });
  all = await collect(stack.admin.audit.entries());
});
afterAll(() => stack.stop());

it('finds exactly what a scan of every entry finds, page by page, in either order', async () => {
  expect(all).toHaveLength(3502);
  const times = [...new Set(all.map(({ time }) => time as string))];
  const filters = fc.record(
    {
      actor: fc.constantFrom('u1', 'Client::rare', 'nobody'),
      action: fc.constantFrom('a', 'b0', 'b1'),
      outcome: fc.constantFrom('allow', 'deny'),
      policy: fc.constantFrom('all', '<b>|x'),
      since: fc.constantFrom(...times),
      until: fc.constantFrom(...times),
      oldestFirst: fc.boolean(),
    },
    { requiredKeys: [] },
  );
  const samples = [
    ...fc.sample(filters, { seed: 6, numRuns: 60 }),
    { traceId: all[600].traceId },
    { actor: 'rare', limit: 2 },
  ] as any[];
  for (const filter of samples) {
    const wanted = all.filter(
      ({ data, time, traceId }) =>
        [
          [filter.actor?.replace('Client::', ''), data.principal?.id],
          [filter.action, data.action],
          [filter.outcome, data.outcome],
          [filter.policy, data.reasons?.[0].policyId],
          [filter.traceId, traceId],
        ].every(([given, actual]) => given === undefined || given === actual) &&
        time >= (filter.since ?? '') &&
        time < (filter.until ?? 'z'),
    );
    const found = await collect(stack.admin.audit.entries({ limit: 300, ...filter }));
    expect(
      found.map(({ index }) => index),
      JSON.stringify(filter),
    ).toEqual((filter.oldestFirst ? wanted.reverse() : wanted).map(({ index }) => index));
  }
  expect((await stack.request('/v1/audit/entries?outcom=deny')).status).toBe(400);
});

it('counts over time, and reports by control with names kept as text', async () => {
  const denied = all.filter(({ data }) => data.outcome === 'deny').length;
  const { items } = await stack.admin.audit.counts({ by: 'outcome', intervalSeconds: 1, since: all.at(-1).time });
  expect(items.filter(({ value }) => value === 'deny').reduce((sum, { count }) => sum + count, 0)).toBe(denied);

  const report = async (format: string) =>
    (await launchCli(['audit', 'report', '--since', '1d', '--format', format], stack.cliEnv()).ended).stdout;
  expect(await report('markdown')).toContain(`| SC-7 | ${denied} | 0 | 0 | ${denied} | \\<b\\>\\|x (${denied}) |`);
  expect(await report('html')).toContain('<td>&#60;b&#62;|x');
});

it('follows new entries that fit, and resumes from a position', async () => {
  const tail = stack.admin.audit.tail({ actor: 'tess' }, { after: all[0].index });
  const next = tail.next();
  await stack.admin.decide(toolCall('a'));
  const { id } = await stack.admin.decide(toolCall('a', {}, 'tess'));
  expect((await next).value).toMatchObject({ id });
  await tail.return(undefined);
});

it('exports CSV whose cells a spreadsheet takes for text, with personal data masked', async () => {
  await stack.recordOf((await stack.admin.decide(toolCall('=1+"2",\n3', { to: 'someone@example.org' }, '@sum'))).id);
  const csv = await (await stack.request('/v1/audit/export?format=csv&actor=@sum')).text();
  expect(csv).toMatch(/^index,time,type,actor,principal,action,subject,/);
  expect(csv).toContain(`"'@sum","call_tool","'=1+""2"",\n3","allow"`);
  expect(csv).toContain('""to"":""[masked]""');
});

it("records failed sign-ins once each, in the key's own workspace", async () => {
  const { workspace, client } = await stack.newWorkspace();
  const revoked = await stack.keyFor('agent', { workspace, subject: 'gone' });
  await stack.admin.revokeKey(revoked.id);
  for (const token of ['wrong-key', 'wrong-key', revoked.token]) await stack.request('/v1/me', { token });
  const failures = async (reader: typeof client) =>
    (await reader.audit.page({ type: 'capstan.policy.sign-in.failed' })).items.map(({ data }) => data);
  await expect
    .poll(() => failures(client))
    .toMatchObject([{ cause: 'revoked-key', subject: 'gone', address: '127.0.0.1', target: 'GET /v1/me' }]);
  expect(await failures(stack.admin)).toMatchObject([{ cause: 'unknown-key', count: 1 }]);
});

it('describes its events in valid AsyncAPI, with schemas that real events fit', async () => {
  const ajv = new Ajv({ strict: false, validateFormats: false });
  const served = await (await fetch(`${stack.host.url}/asyncapi.json`)).json();
  expect(served).toEqual(JSON.parse(JSON.stringify(asyncApiDocument())));
  expect(ajv.validate(asyncApi, served), ajv.errorsText()).toBe(true);

  const schemas = eventSchemas();
  const events = (await (await stack.request('/v1/audit/export')).text())
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).event);
  for (const event of events) expect(ajv.validate(schemas[event.type]!, event), ajv.errorsText()).toBe(true);
  expect(ajv.validate(schemas[MADE]!, { ...events[5], data: {} })).toBe(false);
});
