import { join } from 'node:path';
import { collect } from '@capstan/client';
import { packagePath } from '@capstan/locations';
import { beforeEach, expect, it } from 'vitest';
import { makeFolder } from '../support/files.js';
import { CLI, cliJson, launch, launchCli } from '../support/processes.js';
import { gist } from '../support/requests.js';
import { openWorkspace, type Stack } from '../support/stack.js';

// No test here calls a proxy, so nothing connects to these addresses.
const URL = 'https://models.corp.test/anthropic';
const KEY = 'the-providers-own-key';

let stack: Stack;
beforeEach(async () => {
  stack = await openWorkspace();
});

it('never shows a key, and keeps it only while it goes to the same place', async () => {
  const { admin } = stack;
  const set = async (more: object) =>
    (await admin.setModelProxy('claude', { provider: 'anthropic', url: URL, ...more })).hasKey;
  expect([await set({ key: KEY }), await set({ key: KEY }), await set({ url: `${URL}/`, mode: 'observe' })]).toEqual([
    true,
    true,
    true,
  ]);
  const shown = [await admin.modelProxy('claude'), await collect(admin.modelProxies())];
  expect([await set({ url: `${URL}/other` }), await set({ key: KEY }), await set({ provider: 'openai' })]).toEqual([
    false,
    true,
    false,
  ]);
  await admin.removeModelProxy('claude');
  await expect(admin.modelProxy('claude')).rejects.toMatchObject({ code: 'not_found' });

  const journal = async (type: string) => collect(admin.audit.entries({ type: `capstan.gateway.proxy.${type}` }));
  await expect.poll(() => journal('removed')).toHaveLength(1);
  // The second request changed nothing.
  expect(await journal('changed')).toHaveLength(5);
  expect(JSON.stringify([shown, await journal('changed')])).not.toContain(KEY);
});

it("lists a workspace's proxies to its members, without their URLs", async () => {
  await stack.admin.setModelProxy('claude', { provider: 'anthropic', url: URL, key: KEY });
  const { client } = await stack.keyFor('agent');
  expect(await collect(client.modelProxies())).toEqual([
    { name: 'claude', provider: 'anthropic', mode: 'enforce', hasKey: true, proxyUrl: `${stack.host.url}/llm/claude` },
  ]);
  expect(await collect((await stack.newWorkspace()).client.modelProxies())).toEqual([]);
});

it.each([
  [{ url: 'https://ada:secret@models.corp.test' }, 'credentials'],
  [{ url: 'https://models.corp.test/?key=secret' }, 'no query'],
  [{ url: 'ftp://models.corp.test' }, 'url'],
  [{ key: 'Bearer secret' }, 'a space'],
])('refuses %j, and stores nothing', async (given, cause) => {
  const error = await stack.admin
    .setModelProxy('bad', { provider: 'openai', ...given })
    .catch((thrown: Error) => thrown);
  expect(error).toMatchObject({ code: 'invalid_request', message: expect.stringContaining(cause) });
  expect((error as Error).message).not.toContain('secret');
  expect(await collect(stack.admin.modelProxies())).toEqual([]);
});

it('adds, lists and removes a proxy from the command line', async () => {
  const env = stack.cliEnv();
  const args = [CLI, 'proxy', 'add', 'gpt', 'openai', '--key-file', '-'];
  const { stdout } = await launch(process.execPath, args, { env, input: `${KEY}\r\n` }).ended;
  expect(stdout).toContain(`OPENAI_BASE_URL=${stack.host.url}/llm/gpt/v1`);
  expect((await launchCli(['proxy', 'list'], env).ended).stdout).toMatch(/gpt +openai +enforce +stored/);
  expect((await cliJson(['proxy', 'remove', 'gpt'], env)).json).toMatchObject({ name: 'gpt' });
  expect(await collect(stack.admin.modelProxies())).toEqual([]);
});

it('applies the example, and nothing of it while its key is not set', async () => {
  const apply = (ANTHROPIC_API_KEY?: string) =>
    cliJson(['apply', '-f', packagePath('examples/model-proxy.yaml')], { ...stack.cliEnv(), ANTHROPIC_API_KEY });
  expect((await apply()).code).not.toBe(0);
  expect((await stack.admin.guards()).prices).toBeUndefined();
  expect((await apply(KEY)).json.modelProxies).toMatchObject([{ name: 'claude', hasKey: true }]);
  const call = (proxy: string) =>
    stack.admin.decide({
      action: 'call_model',
      resource: { type: 'Model', id: 'claude-large', attributes: { proxy } },
    });
  expect([gist(await call('claude')), (await call('other')).outcome]).toEqual(['allow models.claude', 'deny']);
});

it('reads a key file beside the declarations', async () => {
  const folder = makeFolder({
    'key.txt': `\ufeff${KEY}\n`,
    'site.yaml': 'modelProxies: [{ name: gem, provider: gemini, mode: observe, keyFile: key.txt }]',
  });
  const { json } = await cliJson(['apply', '-f', join(folder, 'site.yaml')], stack.cliEnv());
  expect(json.modelProxies).toMatchObject([{ name: 'gem', mode: 'observe', hasKey: true }]);
});
