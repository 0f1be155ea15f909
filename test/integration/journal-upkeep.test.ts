import { generateKeyPairSync, sign, type KeyObject } from 'node:crypto';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { audit } from '@capstan/audit-service';
import { rawPublicKey } from '@capstan/merkle-log';
import { policy } from '@capstan/policy-service';
import { expect, it, onTestFinished } from 'vitest';
import { makeFolder } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { cliJson } from '../support/processes.js';
import { toolCall } from '../support/requests.js';
import { startStack } from '../support/stack.js';

async function start(settings = {}) {
  const stack = await startStack({ services: [policy, audit], settings });
  onTestFinished(() => stack.stop());
  const env = stack.cliEnv();
  return { stack, verify: (...args: string[]) => cliJson(['audit', 'verify', ...args], env) };
}

it('prunes what is old and delivered, and keeps every proof', async () => {
  const { stack, verify } = await start();
  const { audit: journal } = stack.admin;
  let status = 500;
  const url = await serveHttp((_, response) => response.writeHead(status).end());
  const first = await stack.recordOf((await stack.admin.decide(toolCall('a'))).id);
  await journal.setSink('siem', { type: 'otlp', url });
  const second = await stack.recordOf((await stack.admin.decide(toolCall('b'))).id);
  const receipt = await journal.receipt({ decisionId: first.id });
  await verify();

  await stack.replica([policy, audit], { audit: { retentionDays: 2 / 86_400 } });
  const isPruned = async ({ index }: { index: number }) => (await journal.receipt({ index })).event === null;
  await expect.poll(() => isPruned(first)).toBe(true);
  expect(await isPruned(second)).toBe(false);
  status = 200;
  await journal.setSink('siem', { type: 'otlp', url });
  await expect.poll(() => isPruned(second)).toBe(true);

  expect((await journal.page({ action: 'call_tool' })).items).toEqual([]);
  const { json } = await verify();
  expect(json).toMatchObject({ ok: true, extendsSaved: true });
  expect(json.pruned).toBeGreaterThan(second.index);
  expect(
    (await verify(join(makeFolder({ receipt: JSON.stringify(receipt) }), 'receipt'), '--key', receipt.verifierKey))
      .code,
  ).toBe(0);
});

it('signs through Vault Transit, waits while it is sealed, and follows its rotation', async () => {
  const keys: KeyObject[] = [generateKeyPairSync('ed25519').privateKey];
  let [isSealed, refusals] = [false, 0];
  const url = await serveHttp((request, response) => {
    void text(request).then((body) => {
      const answer = (data: object) => response.end(JSON.stringify({ data }));
      if (request.headers['x-vault-token'] !== 'test-token') return response.writeHead(403).end();
      if (isSealed) return response.writeHead(503).end(JSON.stringify({ errors: ['Vault is sealed', ++refusals] }));
      if (request.url === '/v1/transit/keys/capstan-audit/rotate')
        return (keys.push(generateKeyPairSync('ed25519').privateKey), response.writeHead(204).end());
      if (request.url === '/v1/transit/keys/capstan-audit')
        return answer({
          type: 'ed25519',
          keys: Object.fromEntries(
            keys.map((key, at) => [at + 1, { public_key: rawPublicKey(key).toString('base64') }]),
          ),
        });
      const { input, key_version: version } = JSON.parse(body);
      return answer({
        signature: `vault:v${version}:${sign(null, Buffer.from(input, 'base64'), keys[version - 1]!).toString('base64')}`,
      });
    });
  });
  const { stack, verify } = await start({ audit: { vault: { url, token: 'test-token' } } });
  await stack.recordOf((await stack.admin.decide(toolCall('a'))).id);
  await verify();

  isSealed = true;
  const { id } = await stack.admin.decide(toolCall('b'));
  await expect.poll(() => refusals).toBeGreaterThan(6);
  isSealed = false;
  await stack.recordOf(id);
  const { verifierKey } = await stack.admin.audit.rotateKey();
  expect(verifierKey).toContain(Buffer.concat([Buffer.of(1), rawPublicKey(keys[1]!)]).toString('base64'));
  expect((await verify()).json).toMatchObject({ ok: true, extendsSaved: true, verifierKey });
});
