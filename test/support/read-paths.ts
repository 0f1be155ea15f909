// Asks a running Capstan everything that a caller without a staff role can ask about some capabilities.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import type { CapabilityDetail } from '@capstan/api';
import type { Client } from '@modelcontextprotocol/client';
import { unzipSync } from 'fflate';
import { z } from 'zod';
import { makeFolder } from './files.js';
import { callMethod, protoServices } from './grpc.js';
import { connectMcp } from './mcp.js';
import type { Stack } from './stack.js';

export interface Answer {
  /** The route, method or protocol. */
  path: string;
  asked: string;
  text: string;
}

export interface Walk {
  stack: Stack;
  /** Without one, only what is public answers. */
  token: string | undefined;
  capabilities: CapabilityDetail[];
  registries: string[];
  gateways: string[];
  words: string[];
}

const run = promisify(execFile);
const pinOf = ({ ref, version, digest }: CapabilityDetail) => ({ ref, version, digest });
const spellingsOf = ({ ref, name, version }: CapabilityDetail) => [name, `${ref}@${version}`];
const requestsAbout = (capability: CapabilityDetail) =>
  spellingsOf(capability).flatMap((id) => [
    { action: 'install', resource: { type: 'Capability', id } },
    { action: 'call_tool', resource: { type: 'Tool', id: 't', attributes: { server: id } } },
  ]);

/** What to send to each route that takes a body. `null` is for one that cannot be asked about the catalog. */
function bodiesFor({ capabilities: all, words }: Walk): Record<string, object[] | null> {
  const [requests, installed] = [all.flatMap(requestsAbout), all.flatMap(spellingsOf)];
  const evaluations = requests.map(({ action, resource }) => ({
    subject: { type: 'Client', id: 'a' },
    action: { name: action },
    resource,
  }));
  const place = { id: randomUUID(), machine: 'm', path: '/p', scope: 'project' };
  return {
    'POST /v1/decisions': requests,
    'POST /v1/decisions/filter': [{ action: 'install', resources: requests.map(({ resource }) => resource) }],
    'POST /access/v1/evaluation': evaluations.slice(0, 4),
    'POST /access/v1/evaluations': [{ evaluations }],
    'POST /v1/hooks/calls': [{ requests, installed }],
    'POST /v1/hooks/bundle': [{ installed: all.map(({ name }) => name) }],
    'PUT /v1/installs': [{ place, installed: [] }],
    'POST /v1/installs/check': [{ items: all.map(pinOf) }],
    'POST /v1/installs/identify': all.map(({ files }) => ({
      copies: files.map(({ digest }) => ({ main: [digest], others: files.map((file) => file.digest) })),
    })),
    'POST /v1/sbom': [{ name: 'project', capabilities: all.map(pinOf) }],
    'POST /v1/search/feedback': all.map(({ ref }) => ({ query: words.join(' '), ref })),
    ...Object.fromEntries(
      [
        // These two are walked by their own clients.
        'POST /mcp/:name',
        'POST /marketplace.git/git-upload-pack',
        'DELETE /mcp/:name',
        'POST /llm/:name/*',
        'DELETE /llm/:name/*',
        'POST /v1/guards/usage',
        'POST /v1/gateways/-/accounts',
        'POST /v1/gateways/-/accounts/consents',
        'DELETE /v1/gateways/-/accounts/:id',
        'DELETE /v1/grants/:id',
        'POST /v1/hooks/records',
        'POST /v1/obligations/:id/fulfilment',
        'POST /v1/passports',
        'POST /v1/passports/-/revocations',
        'POST /v1/sessions',
        'POST /v1/sessions/links',
        'DELETE /v1/sessions/current',
        'POST /v1/sources/-/submissions',
        'POST /v1/sources/-/webhooks/:id',
        'POST /v1/traces',
        'PUT /v1/approvals/:id/callback',
      ].map((route) => [route, null]),
    ),
  };
}

function urlsOf(path: string, { capabilities, registries, gateways, words }: Walk): string[] {
  const fill = (values: Record<string, string>) =>
    path.replace(/:(\w+)/g, (_, name: string) => encodeURIComponent(values[name] ?? randomUUID()));
  const urls = registries.flatMap((registry) =>
    capabilities.flatMap(({ ref, namespace, name, version, versionId: id, source, files }) => {
      const values = { registry, namespace, name, version, id, serverName: `${namespace}/${name}` };
      if (path.startsWith('/mcp') || path.includes('/gateways/')) return gateways.map((each) => fill({ name: each }));
      if (path.endsWith('/summary')) return `${path}?source=${source}`;
      if (path.endsWith('/:file')) return ['skill.zip', 'plugin.zip'].map((file) => fill({ ...values, file }));
      const pinned = fill({ ...values, ref: `${ref}@${version}` });
      if (path.endsWith('/file')) return files.map((file) => `${pinned}?path=${file.path}`);
      if (path === '/v1/search') return words.flatMap((q) => [`${path}?q=${q}`, `${path}?q=${q}&kind=tool`]);
      return [fill({ ...values, ref: name }), `${pinned}?all=true&include_deleted=true`];
    }),
  );
  return [...new Set(urls)];
}

/** The text of an answer, with any archive or signed token in it opened. */
function opened(bytes: Buffer): string {
  if (bytes[0] === 0x1f) return gunzipSync(bytes).toString();
  if (bytes.subarray(0, 2).toString() === 'PK')
    return Object.entries(unzipSync(bytes))
      .map(([name, content]) => name + Buffer.from(content).toString())
      .join();
  return bytes.toString().replace(/eyJ[\w-]+/g, (part) => Buffer.from(part, 'base64url').toString());
}

async function* httpAnswers(walk: Walk): AsyncGenerator<Answer> {
  const { stack, token } = walk;
  const bodies = bodiesFor(walk);
  const headers = { ...(token && { authorization: `Bearer ${token}` }), 'content-type': 'application/json' };
  for (const { method, path, access, alsoOpen } of stack.host.routes) {
    const isOpen = access === 'public' || (token ? access === 'authenticated' : alsoOpen !== undefined);
    const name = `${method} ${path.replace('/registry/:registry', '')}`;
    if (!isOpen || path.startsWith('/v1/hooks/toolhive')) continue;
    const sent = method === 'GET' ? [undefined] : bodies[name];
    if (sent === undefined) throw new Error(`Say how ${name} can be asked about the catalog.`);
    for (const body of (sent ?? []).map((each) => JSON.stringify(each))) {
      yield* await Promise.all(
        urlsOf(path, walk).map(async (url) => {
          const response = await fetch(stack.host.url + url, { method, headers, body, redirect: 'manual' });
          return { path: name, asked: url + body, text: opened(Buffer.from(await response.arrayBuffer())) };
        }),
      );
    }
  }
}

async function* grpcAnswers({ stack, token, capabilities }: Walk): AsyncGenerator<Answer> {
  const requests = capabilities.flatMap(requestsAbout).filter(({ action }) => action === 'install');
  const messages: Record<string, object[]> = {
    DecideBatch: [{ requests }],
    DecideStream: requests,
    Decide: requests.slice(0, 1),
    Filter: [{ action: 'install', resources: requests.map(({ resource }) => resource) }],
  };
  for (const [, methods] of protoServices()) {
    for (const [name, method] of Object.entries(methods)) {
      const sent = messages[name] ?? [{ workspace: 'default' }];
      yield {
        path: method.path,
        asked: JSON.stringify(sent),
        text: JSON.stringify(await callMethod(stack.host.grpc!, method, sent, token)),
      };
    }
  }
}

async function* gitAnswers({ stack, token, registries }: Walk): AsyncGenerator<Answer> {
  for (const registry of registries) {
    const [url, cwd] = [`${stack.host.url}/registry/${registry}/marketplace.git`, makeFolder()];
    const options = { cwd, env: { PATH: process.env.PATH, GIT_TERMINAL_PROMPT: '0' }, maxBuffer: 1 << 26 };
    const key = token ? ['-c', `http.extraHeader=Authorization: Bearer ${token}`] : [];
    const { stdout } = await run('git', [...key, 'clone', '--quiet', url, '.'], options).then(
      () => run('git', ['log', '--all', '--patch'], options),
      () => ({ stdout: '' }),
    );
    yield { path: 'git clone', asked: url, text: stdout };
  }
}

async function* mcpAnswers({ stack, token, gateways, capabilities, words }: Walk): AsyncGenerator<Answer> {
  for (const gateway of token ? gateways : []) {
    const { client } = await connectMcp(`${stack.host.url}/mcp/${gateway}`, token!).catch(() => ({
      client: undefined,
    }));
    const calls = [
      ...words.flatMap((word) => [
        { name: 'find_tool', arguments: { tool_description: word, limit: 50 } },
        { name: 'find_skill', arguments: { query: word, limit: 50 } },
      ]),
      ...capabilities.flatMap(({ name, files }) =>
        files.map(({ path }) => ({ name: 'load_skill', arguments: { ref: name, path } })),
      ),
    ];
    const requests = [
      ...['tools/list', 'prompts/list', 'resources/list'].map((method) => ({ method })),
      ...calls.map((params) => ({ method: 'tools/call', params })),
    ];
    for (const request of client ? requests : []) {
      const text = await client!.request(request as any).then(JSON.stringify, String);
      yield {
        path: `MCP ${'params' in request ? (request.params as any).name : request.method}`,
        asked: JSON.stringify(request),
        text,
      };
    }
    if (client?.getServerCapabilities()?.extensions) yield* skillAnswers(client, capabilities);
  }
}

async function* skillAnswers(client: Client, capabilities: CapabilityDetail[]): AsyncGenerator<Answer> {
  const requests = capabilities
    .filter(({ kind }) => kind === 'skill')
    .flatMap(({ namespace, name, files }) => {
      const root = `skill://${namespace}/${name}`;
      return [
        { method: 'skills/get', params: { uri: `${root}/SKILL.md` } },
        { method: 'resources/directory/read', params: { uri: root } },
        ...files.map(({ path }) => ({ method: 'resources/read', params: { uri: `${root}/${path}` } })),
      ];
    });
  for (const request of [{ method: 'skills/list' }, ...requests]) {
    const text = await client.request(request, z.looseObject({})).then(JSON.stringify, String);
    yield { path: `MCP ${request.method}`, asked: JSON.stringify(request), text };
  }
}

export async function walkReadPaths(walk: Walk): Promise<Answer[]> {
  const answers: Answer[] = [];
  for (const protocol of [httpAnswers, grpcAnswers, gitAnswers, mcpAnswers])
    for await (const answer of protocol(walk)) answers.push(answer);
  return answers;
}
