import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders, RequestListener } from 'node:http';
import type { GatewayInput } from '@capstan/api';
import { packagePath } from '@capstan/locations';
import type { Capstan } from '@capstan/sdk';
import { Client, SSEClientTransport, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { NodeStreamableHTTPServerTransport, toNodeHandler } from '@modelcontextprotocol/node';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { createMcpHandler, type Server } from '@modelcontextprotocol/server';
import { expect, onTestFinished } from 'vitest';
import { serveHttp } from './http.js';
import type { Stack } from './stack.js';

export const FIXTURE = packagePath('test/support/mcp-fixture.js');
const { createFixture } = (await import(FIXTURE)) as { createFixture: (state: object) => Server };

export type Era = 'modern' | 'legacy' | 'sse';

/** The fixture over HTTP, speaking one era only. */
export async function serveFixture(era: Era, guard: (...given: Parameters<RequestListener>) => boolean = () => true) {
  const state = {
    calls: [] as string[],
    descriptions: {} as Record<string, string>,
    headers: [] as IncomingHttpHeaders[],
  };
  const sessions = new Map<string, { server: Server; transport: any }>();
  const modern = createMcpHandler(() => createFixture(state), { legacy: 'reject' });
  const serve = async (...[request, response]: Parameters<RequestListener>) => {
    state.headers.push(request.headers);
    if (!guard(request, response)) return;
    if (era === 'modern') return toNodeHandler(modern)(request, response);
    const id = request.headers['mcp-session-id']?.toString() ?? /sessionId=(.*)/.exec(request.url!)?.[1];
    let session = sessions.get(id ?? '');
    if (!session && (id !== undefined || (era === 'sse' && request.method === 'POST')))
      return void response.writeHead(404).end();
    if (!session) {
      const own = randomUUID();
      const transport: any =
        era === 'sse'
          ? new SSEServerTransport('/mcp', response)
          : new NodeStreamableHTTPServerTransport({ sessionIdGenerator: () => own });
      sessions.set(transport.sessionId ?? own, (session = { server: createFixture(state), transport }));
      await session.server.connect(transport);
    }
    if (era === 'legacy') await session.transport.handleRequest(request, response);
    else if (request.method === 'POST') await session.transport.handlePostMessage(request, response);
  };
  const url = `${await serveHttp((...given) => void serve(...given))}/mcp`;
  const everywhere = (send: (server: Server) => Promise<void>) =>
    Promise.allSettled([...sessions.values()].map(({ server }) => send(server)));
  return {
    ...state,
    url,
    forgetSessions: () => sessions.clear(),
    async describe(tool: string, description: string) {
      state.descriptions[tool] = description;
      modern.notify.toolsChanged();
      await everywhere((server) => server.sendToolListChanged());
    },
    async touch(uri: string) {
      modern.notify.resourceUpdated(uri);
      await everywhere((server) => server.sendResourceUpdated({ uri }));
    },
  };
}

export async function connectMcp(url: string, credential: string | Capstan, era: Era = 'legacy') {
  const mode = era === 'modern' ? { pin: '2026-07-28' } : 'legacy';
  const client = new Client(
    { name: 'test', version: '1' },
    { capabilities: { elicitation: { form: {} } }, versionNegotiation: { mode } },
  );
  client.setRequestHandler('elicitation/create', ({ params }) => ({
    action: params.message.includes('No') ? 'decline' : 'accept',
    content: { username: params.message },
  }));
  const options =
    typeof credential === 'string'
      ? { requestInit: { headers: { authorization: `Bearer ${credential}` } } }
      : { fetch: credential.fetch };
  await client.connect(new (era === 'sse' ? SSEClientTransport : StreamableHTTPClientTransport)(new URL(url), options));
  onTestFinished(() => client.close());
  const call = async (name: string, args: object = {}) =>
    ((await client.callTool({ name, arguments: { ...args } })).content[0] as any).text as string;
  const names = async () => (await client.listTools(undefined, { cacheMode: 'refresh' })).tools.map(({ name }) => name);
  return { client, call, names };
}

/** A gateway of its own for one test, with its backends' tools scanned. */
export async function openGateway(
  admin: Stack['admin'],
  definition: GatewayInput,
  name = `g${randomUUID().slice(0, 8)}`,
) {
  const { url } = await admin.setGateway(name, { conflicts: 'priority', ...definition });
  onTestFinished(async () => void (await admin.removeGateway(name)));
  const status = await admin.gateway(name, 60);
  expect(status.backends.map(({ admission }) => admission)).not.toContain('pending');
  return { name, url, status };
}
