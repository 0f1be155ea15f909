import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '@capstan/embedded-infra';
import { gateway } from '@capstan/gateway-service';
import { policy } from '@capstan/policy-service';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { serveHttp } from '../support/http.js';
import { connectMcp, FIXTURE, openGateway, serveFixture, type Era } from '../support/mcp.js';
import { PERMIT_ALL } from '../support/requests.js';
import { ADMIN_KEY, startStack, type Stack } from '../support/stack.js';

const MESSAGE_BYTES = 512 << 10;
let stack: Stack;
beforeAll(async () => {
  stack = await startStack({
    settings: { gateway: { allowCommands: true }, limits: { mcpMessageBytes: MESSAGE_BYTES, decisionBytes: 200_000 } },
  });
  await stack.admin.pushPolicies('default', PERMIT_ALL);
});
afterAll(() => stack.stop());

async function through(backend: object, more = {}) {
  const { url, status } = await openGateway(stack.admin, { backends: [{ name: 'f', ...backend }], ...more });
  return { status, ...(await connectMcp(url, ADMIN_KEY)) };
}

const fixtureOver = async (transport: Era | 'stdio') =>
  transport === 'stdio' ? { command: [process.execPath, FIXTURE] } : { url: (await serveFixture(transport)).url };

describe.each(['modern', 'legacy', 'sse', 'stdio'] as const)('a %s backend', (transport) => {
  it('is refused by name for an answer that is too large, and serves the next call', async () => {
    const { call } = await through(await fixtureOver(transport));
    await expect(call('echo', { repeat: MESSAGE_BYTES * 2 })).rejects.toThrow('limits.mcpMessageBytes');
    await expect.poll(() => call('echo', { n: 1 }).catch(String)).toBe('{"n":1}');
  });

  it('is refused by name when it takes too long', async () => {
    const { call } = await through({ ...(await fixtureOver(transport)), timeoutSeconds: 0.2 });
    await expect(call('hang')).rejects.toThrow('within 0.2 s (timeoutSeconds)');
  });
});

it('names the limits of a command and of an API', async () => {
  const commands = [
    { name: 'slow', description: 'Waits.', command: ['sleep', '30'] },
    { name: 'loud', description: 'Prints zeros.', command: ['head', '-c', String(MESSAGE_BYTES * 2), '/dev/zero'] },
  ];
  const url = await serveHttp(
    (request, response) => request.url === '/loud' && response.end('x'.repeat(MESSAGE_BYTES * 2)),
  );
  const paths = { '/slow': { get: { operationId: 'slow' } }, '/loud': { get: { operationId: 'loud' } } };
  for (const backend of [{ commands }, { url, openapi: { openapi: '3.0.0', paths } }]) {
    const { call } = await through({ ...backend, timeoutSeconds: 1 });
    await expect(call('slow')).rejects.toThrow('within 1 s (timeoutSeconds)');
    await expect(call('loud')).rejects.toThrow('limits.mcpMessageBytes');
  }
});

it('decides a request that is too long for the shared stream, and names the limit past that', async () => {
  const { call } = await through(await fixtureOver('modern'));
  const text = 'x '.repeat(50_000);
  expect(await call('echo', { text })).toBe(JSON.stringify({ text }));
  await expect(call('echo', { text: text.repeat(3) })).rejects.toThrow('limits.decisionBytes');
});

it('goes on deciding across the streams that it opens to policy, and after policy restarts', async () => {
  const grpcPort = await freePort();
  const startPolicy = () => stack.replica([policy], { grpcPort, peers: { default: stack.host.grpc! } });
  const first = await startPolicy();
  const { host } = await stack.replica([gateway], {
    peers: { default: stack.host.grpc!, policy: `127.0.0.1:${grpcPort}` },
  });
  const { name } = await openGateway(stack.admin, { backends: [{ name: 'f', ...(await fixtureOver('modern')) }] });
  await expect
    .poll(
      async () =>
        (await fetch(`${host.url}/v1/gateways/${name}`, { headers: { authorization: `Bearer ${ADMIN_KEY}` } })).status,
    )
    .toBe(200);
  const { call } = await connectMcp(`${host.url}/mcp/${name}`, ADMIN_KEY);
  // A stream takes questions for half a second.
  for (let n = 0; n < 15; n++) expect(await sleep(100).then(() => call('echo', { n }))).toBe(`{"n":${n}}`);
  await first.host.stop();
  await expect(call('echo')).rejects.toThrow();
  await startPolicy();
  await expect.poll(() => call('echo').catch(String)).toBe('{}');
});

it("shows no URL's path or query in a gateway's status, though the server repeats it", async () => {
  const origin = await serveHttp((request, response) => response.writeHead(400).end(`Cannot POST ${request.url!}`));
  const secret = `${origin}/s3cr3t-path?k=s3cr3t-query`;
  const { status } = await openGateway(stack.admin, {
    backends: [
      { name: 'remote', url: secret },
      { name: 'signed', url: origin, auth: { type: 'oauth', tokenUrl: secret, clientId: 'c' } },
      { name: 'bridged', command: [process.execPath, '-e', 'console.error(process.argv[1])', secret] },
    ],
  });
  expect(status.backends[0]!.error).toContain('Cannot POST');
  expect(JSON.stringify(status)).not.toContain('s3cr3t');
});
