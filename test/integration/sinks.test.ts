import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { createServer } from 'node:tls';
import { audit } from '@capstan/audit-service';
import { collect } from '@capstan/client';
import { policy } from '@capstan/policy-service';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { makeAuthority } from '../support/certificates.js';
import { makeFolder } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { cliJson } from '../support/processes.js';
import { toolCall } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ services: [policy, audit] });
  await stack.replica([policy, audit]);
});
afterAll(() => stack.stop());

interface Call {
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
}
const filter = { type: ['*.decision.made'] };

/** `accepted` holds the calls that got a 200. An answer of undefined leaves the call hanging. */
async function receiver(answer: (call: Call) => [number, object?] | undefined = () => [200]) {
  const accepted: Call[] = [];
  const url = await serveHttp((request, response) => {
    void text(request).then((body) => {
      const call = { path: request.url!, headers: request.headers, body };
      const [status, json = {}] = answer(call) ?? [];
      if (status === 200) accepted.push(call);
      if (status) response.writeHead(status).end(JSON.stringify(json));
    });
  });
  return { url, accepted };
}

async function workspace() {
  const made = await stack.newWorkspace();
  onTestFinished(async () => {
    for (const { name } of await collect(made.client.audit.sinks())) await made.client.audit.removeSink(name);
  });
  async function decide(count: number, tool = 'weather', args = {}) {
    const ids = [];
    for (let n = 0; n < count; n++) ids.push((await made.client.decide(toolCall(tool, args))).id);
    await stack.recordOf(ids.at(-1)!, made.client);
    return ids;
  }
  return { ...made, sinks: made.client.audit, decide };
}

it('signs webhooks, and lets a dead or hanging sink lose nothing and delay no other', async () => {
  const { sinks, decide } = await workspace();
  let isDown = true;
  const [healthy, dead, hanging] = [
    await receiver(),
    await receiver(() => (isDown ? [503] : [200])),
    await receiver(() => undefined),
  ];
  await sinks.setSink('a-hanging', { type: 'webhook', url: hanging.url, filter });
  await sinks.setSink('b-dead', { type: 'webhook', url: dead.url, filter });
  const { secret } = await sinks.setSink('c-healthy', { type: 'webhook', url: healthy.url, filter });
  const ids = await decide(12);

  await expect
    .poll(
      () =>
        healthy.accepted
          .map(({ body, headers }) => (new Webhook(secret!).verify(body, headers as any) as any).id)
          .sort(),
      { timeout: 20_000 },
    )
    .toEqual(ids.sort());
  await expect.poll(async () => (await collect(sinks.sinks()))[1]?.lastError).toBe('It answered 503.');
  isDown = false;
  await expect.poll(() => dead.accepted.map(({ body }) => body)).toEqual(healthy.accepted.map(({ body }) => body));
  expect(
    JSON.stringify([await collect(sinks.sinks()), await stack.sql('SELECT "sealedSecret" FROM audit.sinks')]),
  ).not.toContain(secret!.slice(6));
});

it('sends to Splunk in halves when refused as too large, and waits for indexing', async () => {
  const { sinks, decide } = await workspace();
  const ids = [...(await decide(6)), ...(await decide(1, 'write', { text: 'x '.repeat(5000) }))];
  let polls = 0;
  const { url, accepted } = await receiver(({ path, body, headers }) => {
    if (headers.authorization !== 'Splunk hec-token' || !headers['x-splunk-request-channel'])
      return [403, { text: 'Invalid token', code: 4 }];
    if (path.startsWith('/services/collector/ack?channel=')) return [200, { acks: { 0: ++polls % 2 === 0 } }];
    return body.length > 4000 ? [413] : [200, { code: 0, ackId: 0 }];
  });
  await sinks.setSink('splunk', { type: 'splunk', url, secret: 'wrong', filter, fromStart: true });
  await expect
    .poll(() => collect(sinks.sinks()))
    .toMatchObject([{ lastError: 'It answered 403: Invalid token.', position: 0 }]);
  await sinks.setSink('splunk', { type: 'splunk', url, secret: 'hec-token', filter });
  await expect.poll(() => collect(sinks.sinks())).toMatchObject([{ behind: 0, failures: 0 }]);

  const posts = accepted.filter(({ path }) => path === '/services/collector/event');
  const events = posts.flatMap(({ body }) => body.split('\n').map((line) => JSON.parse(line).event));
  expect(events.map(({ id }) => id).sort()).toEqual(ids.sort());
  expect(events.filter(({ dataomitted }) => dataomitted)).toHaveLength(1);
  expect(polls).toBe(posts.length * 2);
});

it('sends to Datadog and OTLP what passes their filters, as declared in a file', async () => {
  const { sinks, decide, token } = await workspace();
  const [datadog, otlp] = [
    await receiver(),
    await receiver(() => [200, { partialSuccess: { rejectedLogRecords: '1', errorMessage: 'Too old.' } }]),
  ];
  const declared = [
    {
      name: 'dog',
      type: 'datadog',
      url: datadog.url,
      tokenFile: 'key',
      filter: { outcome: ['deny'], action: ['call_*'] },
    },
    { name: 'otel', type: 'otlp', url: `${otlp.url}/otlp`, filter },
  ];
  const folder = makeFolder({ 'sinks.yaml': JSON.stringify({ sinks: declared }), key: 'dd-key\n' });
  expect((await cliJson(['apply', '-f', join(folder, 'sinks.yaml')], stack.cliEnv(token))).code).toBe(0);
  const [id] = await decide(1);
  await expect
    .poll(() => collect(sinks.sinks()))
    .toMatchObject([{ behind: 0 }, { behind: 0, lastError: expect.stringContaining('Too old.') }]);

  expect(datadog.accepted).toMatchObject([{ path: '/api/v2/logs', headers: { 'dd-api-key': 'dd-key' } }]);
  expect(JSON.parse(datadog.accepted[0]!.body)).toMatchObject([{ status: 'warn', capstan: { id } }]);
  expect(otlp.accepted).toMatchObject([{ path: '/otlp/v1/logs' }]);
  expect(JSON.parse(otlp.accepted[0]!.body).resourceLogs[0].scopeLogs[0].logRecords).toMatchObject([
    {
      traceId: expect.stringMatching(/^[\da-f]{32}$/),
      timeUnixNano: expect.stringMatching(/^\d{19}$/),
      body: { stringValue: expect.stringContaining(id!) },
    },
  ]);
  await expect(sinks.setSink('dog', { type: 'datadog', url: otlp.url })).rejects.toThrow(/needs an API key/);
});

it('frames syslog by length, over TLS with a private CA', async () => {
  const { sinks, decide } = await workspace();
  const { caFile, issue } = makeAuthority();
  const { certFile, keyFile } = issue('syslog');
  const received: Buffer[] = [];
  const server = createServer(
    { cert: readFileSync(certFile), key: readFileSync(keyFile) },
    (socket) => void buffer(socket).then((bytes) => received.push(bytes)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const sink = { type: 'syslog', url: `tls://127.0.0.1:${(server.address() as AddressInfo).port}`, filter } as const;
  await sinks.setSink('syslog', sink);
  const [id] = await decide(1, 'é\n<0>1 forged');
  await expect.poll(async () => (await collect(sinks.sinks()))[0]?.lastError).toMatch(/certificate/);

  await sinks.setSink('syslog', { ...sink, ca: readFileSync(caFile, 'utf8') });
  await expect.poll(() => received).toHaveLength(1);
  const [, length, message, json] = /^(\d+) (<108>1 \S+Z \S+ capstan - policy\.decision\.made - (.*))$/.exec(
    received[0]!.toString(),
  )!;
  expect([Number(length), JSON.parse(json!).id]).toEqual([Buffer.byteLength(message!), id]);
});

it('sends checkpoints to a witness, against which the journal can be verified', async () => {
  const { decide, token } = await workspace();
  const { url, accepted } = await receiver();
  await decide(2);
  const env = stack.cliEnv(token);
  await cliJson(
    ['sink', 'set', 'witness', 'webhook', url, '--checkpoints', '1s', '--filter', 'type=*.checkpoint.signed'],
    env,
  );
  await expect.poll(() => accepted.length).toBeGreaterThan(0);
  await decide(2);
  expect(new Set(accepted.map(({ body }) => JSON.parse(body).type))).toEqual(
    new Set(['capstan.audit.checkpoint.signed']),
  );
  const file = join(makeFolder({ event: accepted[0]!.body }), 'event');
  expect(await cliJson(['audit', 'verify', '--quick', '--checkpoint', file], env)).toMatchObject({
    code: 0,
    json: { ok: true },
  });
});
