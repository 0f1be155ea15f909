import { request as forward } from 'node:http';
import { join } from 'node:path';
import { packagePath } from '@capstan/locations';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { makeFolder } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { connectMcp, FIXTURE, openGateway, serveFixture, type Era } from '../support/mcp.js';
import { CLI, launch } from '../support/processes.js';
import { PERMIT_ALL } from '../support/requests.js';
import { ADMIN_KEY, startStack, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ settings: { gateway: { allowCommands: true } } });
  await stack.admin.pushPolicies('default', PERMIT_ALL);
});
afterAll(() => stack.stop());

const STDIO = { name: 'fixture', command: [process.execPath, FIXTURE] };
const program = (name: string) => packagePath('node_modules/@modelcontextprotocol', name, 'dist/index.js');

it('passes the conformance suite', async () => {
  const { url } = await openGateway(stack.admin, { backends: [STDIO] });
  // The suite cannot send a key.
  const keyed = await serveHttp((request, response) => {
    const headers = { ...request.headers, authorization: `Bearer ${ADMIN_KEY}` };
    request.pipe(
      forward(url, { method: request.method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
      ).on('error', () => undefined),
    );
  });
  const { code, stdout } = await launch(process.execPath, [program('conformance'), 'server', '--url', `${keyed}/mcp`], {
    cwd: makeFolder(),
  }).ended;
  expect(stdout.slice(stdout.indexOf('SUMMARY'))).toMatch(/Total: (?:39|40) passed, 0 failed/);
  expect(code).toBe(0);
});

describe.each(['modern', 'legacy', 'sse'] as Era[])('a %s backend', (backendEra) => {
  it.each(['modern', 'legacy', 'sse'] as Era[])('passes everything through to a %s client', async (era) => {
    const backend = await serveFixture(backendEra);
    const { url } = await openGateway(stack.admin, {
      conflicts: 'prefix',
      backends: [{ name: 'f', url: backend.url }],
    });
    const { client, call, names } = await connectMcp(url, ADMIN_KEY, era);
    expect(client.getProtocolEra()).toBe(era === 'modern' ? era : 'legacy');
    expect(await names()).toHaveLength(16);
    expect(await call('f_echo', { n: 1 })).toBe('{"n":1}');
    expect(await call('f_test_elicitation', { message: 'Who?' })).toContain('"username":"Who?"');
    expect(
      await client.getPrompt({ name: 'f_test_prompt_with_arguments', arguments: { arg1: 'a', arg2: 'b' } }),
    ).toMatchObject({ messages: [{ content: { text: 'With a and b.' } }] });
    expect((await client.readResource({ uri: 'test://template/7/data' })).contents).toMatchObject([
      { text: 'It is test://template/7/data' },
    ]);
    const ref = { type: 'ref/prompt', name: 'f_test_prompt_with_arguments' } as const;
    expect((await client.complete({ ref, argument: { name: 'arg1', value: 'par' } })).completion.values).toEqual([
      'paris',
    ]);

    const progress: number[] = [];
    await client.callTool(
      { name: 'f_test_tool_with_progress' },
      { onprogress: (each) => progress.push(each.progress) },
    );
    expect(progress).toEqual([0, 50, 100]);

    const stop = new AbortController();
    const hanging = client.callTool({ name: 'f_hang' }, { signal: stop.signal }).catch(() => undefined);
    await expect.poll(() => backend.calls).toContain('hanging');
    stop.abort();
    await hanging;
    await expect.poll(() => backend.calls).toContain('cancelled');

    const heard: string[] = [];
    const uri = 'test://watched-resource';
    for (const method of ['notifications/tools/list_changed', 'notifications/resources/updated'] as const)
      client.setNotificationHandler(method, () => void heard.push(method));
    await (era === 'modern'
      ? client.listen({ toolsListChanged: true, resourceSubscriptions: [uri] })
      : client.subscribeResource({ uri }));
    await backend.touch(uri);
    await backend.describe('echo', 'Repeats its arguments.');
    await expect.poll(() => new Set(heard).size).toBe(2);
    await expect
      .poll(async () => JSON.stringify(await client.listTools(undefined, { cacheMode: 'refresh' })))
      .toContain('Repeats its arguments.');
    expect(JSON.stringify(backend.headers)).not.toContain(ADMIN_KEY);
  });
});

it('serves the reference servers to clients of both eras, over HTTP and through the bridge', async () => {
  const folder = makeFolder({ 'a.txt': 'Hello.' });
  const { url, name, status } = await openGateway(stack.admin, {
    backends: [
      { name: 'everything', command: [process.execPath, program('server-everything'), 'stdio'], exclude: ['gzip*'] },
      { name: 'files', command: [process.execPath, program('server-filesystem'), folder] },
      {
        name: 'memory',
        command: [process.execPath, program('server-memory')],
        env: { MEMORY_FILE_PATH: join(folder, 'memory.jsonl') },
      },
    ],
  });
  expect(status.backends).toMatchObject(Array(3).fill({ state: 'up', withheld: [] }));
  for (const era of ['legacy', 'modern'] as const) {
    const { call } = await connectMcp(url, ADMIN_KEY, era);
    expect(await call('echo', { message: era })).toContain(era);
    expect(await call('trigger-elicitation-request')).toMatch(/provided|declined|invalid/i);
    expect(await call('read_text_file', { path: join(folder, 'a.txt') })).toBe('Hello.');
    await call('create_entities', { entities: [{ name: era, entityType: 'era', observations: [] }] });
    expect(await call('read_graph')).toContain(era);

    const bridged = new Client(
      { name: 'test', version: '1' },
      { versionNegotiation: { mode: era === 'modern' ? 'auto' : era } },
    );
    await bridged.connect(
      new StdioClientTransport({ command: process.execPath, args: [CLI, 'connect', name], env: stack.cliEnv() as any }),
    );
    onTestFinished(() => bridged.close());
    expect([
      bridged.getProtocolEra(),
      await bridged.callTool({ name: 'get-sum', arguments: { a: 2, b: 3 } }),
    ]).toMatchObject([era, { content: [{ text: expect.stringContaining('5') }] }]);
  }
});

it('gives a stdio backend a minimal environment', async () => {
  const { url } = await openGateway(stack.admin, { backends: [{ ...STDIO, env: { GIVEN: '1' } }] });
  const names = JSON.parse(await (await connectMcp(url, ADMIN_KEY)).call('environment')) as string[];
  expect(names.filter((name) => !['HOME', 'LOGNAME', 'PATH', 'SHELL', 'TERM', 'USER'].includes(name))).toEqual([
    'GIVEN',
  ]);
});

it("renews an expired session, and loses only a dead backend's tools", async () => {
  let isDead = false;
  const [steady, flaky] = [
    await serveFixture('legacy'),
    await serveFixture('legacy', (request) => !isDead || !request.socket.destroy()),
  ];
  const { url } = await openGateway(stack.admin, {
    conflicts: 'prefix',
    backends: [
      { name: 'a', url: steady.url },
      { name: 'b', url: flaky.url },
    ],
  });
  const { call, names } = await connectMcp(url, ADMIN_KEY);
  await call('a_echo');
  steady.forgetSessions();
  expect(await call('a_echo', { n: 2 })).toBe('{"n":2}');

  isDead = true;
  await expect
    .poll(async () => [await call('b_echo').catch(String), (await names()).length])
    .toEqual([expect.stringMatching(/: The server behind this did not answer\.$/), 16]);
  isDead = false;
  await expect.poll(names).toHaveLength(32);
});

it('keeps a session, and a request state, to the identity that opened it', async () => {
  const { url, name } = await openGateway(stack.admin, { backends: [STDIO] });
  const other = (await stack.keyFor('agent')).token;
  const post = (token: string, headers: object, method: string, params: object = {}) =>
    stack.request(`/mcp/${name}`, {
      method: 'POST',
      token,
      headers: { accept: 'application/json, text/event-stream', ...headers },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
    });
  const session = { 'mcp-session-id': (await connectMcp(url, ADMIN_KEY)).client.transport!.sessionId };
  expect([(await post(ADMIN_KEY, session, 'ping')).status, (await post(other, session, 'ping')).status]).toEqual([
    200, 404,
  ]);

  const _meta = {
    'io.modelcontextprotocol/protocolVersion': '2026-07-28',
    'io.modelcontextprotocol/clientCapabilities': { elicitation: { form: {} } },
  };
  const headers = { 'mcp-protocol-version': '2026-07-28', 'mcp-method': 'tools/call', 'mcp-name': 'test_elicitation' };
  const ask = async (token: string, more = {}): Promise<any> =>
    (await post(token, headers, 'tools/call', { name: 'test_elicitation', _meta, ...more })).json();
  const { requestState, inputRequests } = (await ask(ADMIN_KEY)).result;
  const again = { requestState, inputResponses: { [Object.keys(inputRequests)[0]!]: { action: 'decline' } } };
  expect([await ask(other, again), await ask(ADMIN_KEY, again), await ask(ADMIN_KEY, again)]).toMatchObject([
    { error: { code: -32602 } },
    { result: { content: [{ text: '{"action":"decline"}' }] } },
    { error: { code: -32602 } },
  ]);

  expect((await post(ADMIN_KEY, { origin: 'https://elsewhere.invalid' }, 'ping')).status).toBe(403);
  const metadata = /resource_metadata="(.*)"/.exec(
    (await post('wrong', {}, 'ping')).headers.get('www-authenticate')!,
  )![1]!;
  expect(await (await fetch(metadata)).json()).toMatchObject({ resource: url });
});
