import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { SinkType } from '@capstan/api';
import { audit } from '@capstan/audit-service';
import { collect } from '@capstan/client';
import { SecretBox } from '@capstan/crypto';
import { policy } from '@capstan/policy-service';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { makeAuthority, readPair } from '../support/certificates.js';
import { makeFolder } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { cliJson } from '../support/processes.js';
import { DECISIONS as filter, sinkWorkspace } from '../support/sinks.js';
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

const workspace = () => sinkWorkspace(stack);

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

it('gets past an entry that a receiver keeps calling invalid', async () => {
  const { sinks, decide, stateOf } = await workspace();
  const ids = [...(await decide(1, 'poison', { text: 'unindexable' })), ...(await decide(1))];
  const { url, accepted } = await receiver(({ body }) => (body.includes('unindexable') ? [422] : [200]));
  await sinks.setSink('picky', { type: 'webhook', url, filter, fromStart: true });
  await expect
    .poll(() => stateOf('picky'))
    .toMatchObject({ behind: 0, lastError: expect.stringContaining('without its data') });
  expect(accepted.map(({ body }) => JSON.parse(body))).toMatchObject([
    { id: ids[0], dataomitted: true },
    { id: ids[1] },
  ]);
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

const LOGIN_PAGE = '<!DOCTYPE html><form><input name="p" type="password"></form>';
const REJECTED = 'It rejected 1 records for good. Old.';

it('moves on only for an answer that acknowledges', async () => {
  const { sinks, decide, stateOf } = await workspace();
  await decide(1);
  // The body of a 200, whether the entry counts as delivered, and what the sink then reports.
  const cases: [SinkType, string, boolean, string?][] = [
    ['webhook', '<html>Thanks</html>', true],
    ['webhook', '{"error":"any body will do"}', true],
    ['webhook', LOGIN_PAGE, false, 'login page'],
    ['splunk', '{"text":"Success","code":0}', true],
    ['splunk', '{"text":"HEC queue is approaching its capacity limit","code":24}', true],
    ['splunk', '{"ackID":"7"}', true],
    ['splunk', '{"code":0,"ackID":8}', false, 'Unknown channel'],
    ['splunk', '{"code":0,"ackId":"soon"}', false, 'did not acknowledge'],
    ['splunk', '{"code":0,"ackId":null}', false, 'did not acknowledge'],
    ['splunk', '{"text":"Server is busy","code":9,"ackId":7}', false, 'Server is busy'],
    ['splunk', '', false, 'did not acknowledge'],
    ['splunk', LOGIN_PAGE, false, 'web page'],
    ['datadog', '{}', true],
    ['datadog', '{"errors":[{"status":"403","title":"Forbidden"}]}', false, 'Forbidden'],
    ['datadog', '{"status":"error"}', false, 'did not acknowledge'],
    ['datadog', LOGIN_PAGE, false, 'web page'],
    ['otlp', '', true],
    ['otlp', '{"partialSuccess":{}}', true],
    ['otlp', '{"partial_success":{"rejected_log_records":1,"error_message":"Old."}}', true, REJECTED],
    ['otlp', '\x0a\x08\x08\x01\x12\x04Old.', true, REJECTED],
    ['otlp', '{"partialSuccess":{"rejectedLogRecords":"some"}}', false, 'cannot be read'],
    ['otlp', '{"partialSuccess":{"rejectedLogRe', false, 'did not acknowledge'],
    ['otlp', '{"code":16,"message":"No token"}', false, 'No token'],
    ['otlp', `\n${LOGIN_PAGE}`, false, 'web page'],
    ['otlp', 'cut', false, 'cut off'],
  ];
  const url = await serveHttp((request, response) => {
    void text(request).then((sent) => {
      const [, body] = cases[Number(request.url!.split('/')[1])]!;
      if (request.url!.includes('/ack?'))
        response.end(sent === '{"acks":[7]}' ? '{"acks":{"7":true}}' : '{"text":"Unknown channel","code":11}');
      else if (body === 'cut') response.write('{}', () => response.destroy());
      else response.end(body);
    });
  });
  for (const [at, [type]] of cases.entries()) {
    const secret = type === 'webhook' ? undefined : 'a-token';
    await sinks.setSink(`s${at}`, { type, url: `${url}/${at}/collector`, secret, filter, fromStart: true });
  }
  for (const [at, [type, body, isDelivered, says]] of cases.entries()) {
    await expect.poll(() => stateOf(`s${at}`)).toSatisfy((sink: any) => sink.failures > 0 || sink.position > 0);
    const { position, lastError } = await stateOf(`s${at}`);
    expect([position > 0, lastError], `${type} ${body}`).toEqual([isDelivered, says && expect.stringContaining(says)]);
  }
});

it('presents a client certificate over HTTPS, and never shows its key', async () => {
  const { sinks, decide, token, stateOf, entries } = await workspace();
  const { caFile, issue } = makeAuthority();
  const [ca, files] = [readFileSync(caFile, 'utf8'), issue('capstan')];
  const { cert, key } = readPair(files);
  const ids: unknown[] = [];
  const server = createServer({ ...readPair(issue('siem')), ca, requestCert: true }, (request, response) => {
    ids.push(request.headers['webhook-id']);
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const sink = {
    type: 'webhook',
    url: `https://127.0.0.1:${(server.address() as AddressInfo).port}`,
    ca,
    filter,
  } as const;
  await sinks.setSink('hook', sink);
  const [id] = await decide(1);
  await expect.poll(async () => (await stateOf('hook')).lastError).toMatch(/client certificate, and the sink has none/);

  for (const [change, refusal] of [
    [{ cert }, /needs its private key/],
    [{ key }, /needs its client certificate/],
    [{ cert: cert.replace(/\n.{8}/, '\n'), key }, /not a certificate in PEM/],
    [{ cert, key: cert }, /not a key in PEM/],
    [{ cert, key: readPair(issue('other')).key }, /does not match/],
    [{ cert, key, url: sink.url.replace('https', 'http') }, /needs a URL with TLS/],
    [{ ca: '-----BEGIN CERTIFICATE-----' }, /CA is not a certificate/],
  ] as const)
    await expect(sinks.setSink('hook', { ...sink, ...change })).rejects.toThrow(refusal);

  const declared = {
    name: 'hook',
    type: 'webhook',
    url: sink.url,
    filter,
    caFile,
    certFile: 'both.pem',
    keyFile: 'both.pem',
  };
  const folder = makeFolder({ 'sinks.yaml': JSON.stringify({ sinks: [declared] }), 'both.pem': key + cert });
  expect((await cliJson(['apply', '-f', join(folder, 'sinks.yaml')], stack.cliEnv(token))).code).toBe(0);
  await expect.poll(() => ids).toContain(id);

  // A client cannot send back the key, which it was never shown.
  expect(await sinks.setSink('hook', { ...sink, cert })).toMatchObject({ cert });
  const [next] = await decide(1);
  await expect.poll(() => ids).toContain(next);
  const shown = [await stateOf('hook'), await entries(), await stack.sql('SELECT sinks::text FROM audit.sinks')];
  expect(JSON.stringify(shown)).not.toContain(key.split('\n')[2]);
});

it('keeps the path and query of a URL out of sight, and takes back the masked URL', async () => {
  const { sinks, decide, stateOf, entries } = await workspace();
  let isDown = true;
  const { url, accepted } = await receiver(({ path }) =>
    isDown ? [404, { message: `No route ${decodeURIComponent(path)}, nor QUERYSECR` }] : [200],
  );
  const sink = { type: 'webhook', url: `${url}/PATH%20SECRET?sig=QUERYSECRET`, filter } as const;
  const masked = { ...sink, url: `${url}/***` };
  await expect(sinks.setSink('chat', masked)).rejects.toThrow(/masked URL/);
  const { secret } = await sinks.setSink('chat', sink);
  await decide(1);
  await expect
    .poll(() => stateOf('chat'))
    .toMatchObject({ url: masked.url, lastError: 'It answered 404: No route ***, nor ***.' });
  expect(JSON.stringify([await entries(), await stack.sql('SELECT sinks::text FROM audit.sinks')])).not.toContain(
    'SECRET',
  );
  await expect(sinks.setSink('chat', { ...sink, url: 'http://127.0.0.1:1/***' })).rejects.toThrow(/masked URL/);

  isDown = false;
  await sinks.setSink('chat', masked);
  await expect.poll(() => accepted[0]?.path).toBe('/PATH%20SECRET?sig=QUERYSECRET');
  new Webhook(secret!).verify(accepted[0]!.body, accepted[0]!.headers as any);

  await sinks.setSink('chat', { ...sink, secret });
  await sinks.setSink('chat', { ...sink, secret, url: `${url}/another` });
  // Events of one service arrive in order, so the removal comes after every change.
  await sinks.removeSink('chat');
  const types = async () => (await entries()).map(({ type }) => type).filter((type) => type.includes('.sink.'));
  await expect.poll(types).toContain('capstan.audit.sink.removed');
  expect((await types()).filter((type) => type.endsWith('changed'))).toHaveLength(2);
});

it('seals the URL of a row from release 0.1.0, but not under the wrong key', async () => {
  const { decide, stateOf, workspace: name } = await workspace();
  const { url: origin, accepted } = await receiver();
  const url = `${origin}/hooks/PATHSECRET?sig=QUERYSECRET`;
  const secret = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;
  await stack.sql(
    `INSERT INTO audit.sinks (workspace, name, revision, settings, "sealedSecret", position, failures, "lastError", "retryAt")
     VALUES ($1, 'old', $2, $3, $4, 0, 1, $5, now() + interval '30 minutes')`,
    [
      name,
      randomUUID(),
      { type: 'webhook', url, filter },
      new SecretBox(stack.settings, 'sink').seal(secret, JSON.stringify([name, 'old', 'webhook', url])),
      `Cannot reach ${origin}/hooks/PATHSECRET: other side closed.`,
    ],
  );
  const row = async () => JSON.stringify(await stack.sql("SELECT sinks::text FROM audit.sinks WHERE name = 'old'"));
  expect(JSON.stringify(await stateOf('old'))).not.toContain('SECRET');
  await (
    await stack.replica([policy, audit], { credentialKey: 'another-key-that-is-long-enough-to-pass' })
  ).host.stop();
  expect(await row()).toContain(url);

  await Promise.all([stack.replica([policy, audit]), stack.replica([policy, audit])]);
  expect(await row()).not.toContain('SECRET');
  expect(await stateOf('old')).toMatchObject({
    url: `${origin}/***`,
    lastError: expect.stringContaining('side closed'),
  });
  await decide(1);
  await stack.sql(`UPDATE audit.sinks SET "retryAt" = NULL WHERE name = 'old'`);
  await expect.poll(() => accepted[0]?.path).toBe('/hooks/PATHSECRET?sig=QUERYSECRET');
  new Webhook(secret).verify(accepted[0]!.body, accepted[0]!.headers as any);
});

it('does not wait for times that were written while the clock was a day ahead', async () => {
  const { sinks, decide } = await workspace();
  const { url, accepted } = await receiver();
  await sinks.setSink('ahead', { type: 'webhook', url, filter, checkpointSeconds: 3600 });
  await decide(1);
  await expect.poll(() => accepted).toHaveLength(2);
  await expect.poll(() => collect(sinks.sinks())).toMatchObject([{ behind: 0 }]);
  await stack.sql(
    `UPDATE audit.sinks SET "retryAt" = now() + interval '1 day', "checkpointAt" = now() + interval '1 day' WHERE name = 'ahead'`,
  );
  await decide(1);
  await expect
    .poll(() =>
      accepted
        .slice(2)
        .map(({ body }) => JSON.parse(body).type)
        .sort(),
    )
    .toEqual(['capstan.audit.checkpoint.signed', 'capstan.policy.decision.made']);
});
