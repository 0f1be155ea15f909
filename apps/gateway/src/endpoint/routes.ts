import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import type { Identity } from '@capstan/api';
import { bearerToken, route, Takeover, type Route, type RouteRequest, type ServiceContext } from '@capstan/runtime';
import {
  classifyInboundRequest,
  isInitializeRequest,
  parseJSONRPCMessage,
  SUPPORTED_PROTOCOL_VERSIONS,
  type JSONRPCMessage,
} from '@modelcontextprotocol/server';
import { z } from 'zod';
import { sessionNamedIn } from '../exchange.js';
import type { Gateways } from '../gateways.js';
import type { Revocations } from '../revocations.js';
import { parseClientMessages } from './client-messages.js';
import { checkAudience, checkOrigin } from './gate.js';
import { toAuthInfo, type GatewayEndpoint } from './handlers.js';
import { challengeOf, resourceMetadataRoute } from './resource-metadata.js';
import type { Sessions } from './sessions.js';
import { Stateless } from './stateless.js';

const MAX_BATCH = 100;
const Batch = z.array(z.unknown()).min(1).max(MAX_BATCH);
const params = z.object({ name: z.string() });
const query = z.object({ sessionId: z.string().optional() });
type McpRequest = RouteRequest<Identity, z.output<typeof params>, z.output<typeof query>, unknown>;

function refuse(response: ServerResponse, status: number, code: number, message: string): Promise<void> {
  response
    .writeHead(status, { 'content-type': 'application/json' })
    .end(JSON.stringify({ jsonrpc: '2.0', id: null, error: { code, message } }));
  return Promise.resolve();
}

const header = (headers: IncomingHttpHeaders, name: string): string | undefined => headers[name]?.toString();

function isOldEra(headers: IncomingHttpHeaders, body: unknown): boolean {
  const [protocolVersionHeader, mcpMethodHeader, mcpNameHeader] = [
    'mcp-protocol-version',
    'mcp-method',
    'mcp-name',
  ].map((name) => header(headers, name));
  return (
    classifyInboundRequest({ httpMethod: 'POST', protocolVersionHeader, mcpMethodHeader, mcpNameHeader, body }).kind ===
    'legacy'
  );
}

/** `/mcp/{name}`, for clients of every revision. */
export function mcpRoutes(
  gateways: Gateways,
  sessions: Sessions,
  revocations: Revocations,
  { settings, log, stopping }: ServiceContext,
): Route[] {
  const stateless = new Stateless(gateways, stopping);

  async function admit({ caller, params: { name }, headers, origin }: McpRequest): Promise<GatewayEndpoint> {
    checkOrigin(headers, settings);
    await gateways.checkVisible(caller, name);
    const server: GatewayEndpoint['server'] = () => gateways.serverOf(caller.workspace, name);
    checkAudience(caller, `${origin}/mcp/${name}`, server().definition.audience);
    return { name, server, log };
  }
  const sessionIdOf = ({ headers, query: given }: McpRequest): string | undefined =>
    header(headers, 'mcp-session-id') ?? given.sessionId;
  function endOnRevocation(endpoint: GatewayEndpoint, incoming: McpRequest, response: ServerResponse): void {
    const { caller: identity, headers } = incoming;
    const end = (): void => {
      // In a session, a call goes on when its connection closes.
      void sessions.find(endpoint, identity, sessionIdOf(incoming) ?? '')?.close();
      if (!response.writableEnded) response.destroy();
    };
    response.once('close', revocations.watch({ identity, token: bearerToken(headers.authorization) }, end));
  }
  const expired = (response: ServerResponse): Promise<void> =>
    refuse(response, 404, -32001, 'The session has ended. Initialize a new one.');

  async function serveSession(
    endpoint: GatewayEndpoint,
    incoming: McpRequest,
    body: unknown,
    response: ServerResponse,
    authInfo: ReturnType<typeof toAuthInfo>,
  ): Promise<void> {
    const version = header(incoming.headers, 'mcp-protocol-version');
    if (version !== undefined && !SUPPORTED_PROTOCOL_VERSIONS.includes(version))
      return refuse(response, 400, -32000, 'This protocol version is not supported.');
    let messages: JSONRPCMessage[];
    try {
      messages = Batch.parse([body].flat()).map(parseJSONRPCMessage);
    } catch {
      return refuse(response, 400, -32600, `The body is not a JSON-RPC message, or a batch of up to ${MAX_BATCH}.`);
    }
    const begins =
      incoming.query.sessionId === undefined &&
      messages.some(
        (message) => 'method' in message && message.method === 'initialize' && isInitializeRequest(message),
      );
    const id = begins ? undefined : sessionIdOf(incoming);
    const transport =
      id === undefined ? await sessions.begin(endpoint, incoming.caller) : sessions.find(endpoint, incoming.caller, id);
    if (!transport) return expired(response);
    if (begins) response.setHeader('mcp-session-id', transport.sessionId);
    // A request with no session, as from a script, gets a temporary one that ends with the response.
    else if (id === undefined) response.once('close', () => void transport.close());
    transport.receive(messages, Array.isArray(body), response, authInfo);
  }

  const shared = {
    path: '/mcp/:name',
    access: 'authenticated',
    params,
    query,
    plainErrors: true,
    isHot: true,
    allowsTrailingSlash: true,
    response: 'application/json',
    challenge: (origin: string, { name = '' }: Partial<Record<string, string>>) => challengeOf(settings, origin, name),
  } as const;
  return [
    route({
      ...shared,
      method: 'POST',
      summary: 'MCP: send a message',
      body: 'application/json',
      bodyLimit: { bytes: settings.limits.mcpMessageBytes, setting: 'limits.mcpMessageBytes' },
      async handle(incoming) {
        const endpoint = await admit(incoming);
        const { caller: identity, headers, traceparent } = incoming;
        const session = sessionNamedIn(headers);
        return new Takeover(async (request, response) => {
          let body: unknown;
          try {
            body = parseClientMessages(incoming.body.toString());
          } catch {
            return refuse(response, 400, -32700, 'The body is not JSON.');
          }
          const caller = {
            identity,
            traceparent,
            session,
            token: bearerToken(headers.authorization),
            address: incoming.address,
            origin: incoming.origin,
          };
          endOnRevocation(endpoint, incoming, response);
          await (sessionIdOf(incoming) !== undefined || isOldEra(headers, body)
            ? serveSession(endpoint, incoming, body, response, toAuthInfo(caller))
            : stateless.serve(endpoint, caller, body, request, response));
        });
      },
    }),
    route({
      ...shared,
      method: 'GET',
      summary: "MCP: a session's notifications; without a session, the transport of 2024-11-05",
      async handle(incoming) {
        const [endpoint, id] = [await admit(incoming), sessionIdOf(incoming)];
        return new Takeover(async ({ method }, response) => {
          if (method !== 'GET' || !incoming.headers.accept?.includes('text/event-stream'))
            return refuse(response, 406, -32000, 'This is an MCP endpoint. A GET must accept text/event-stream.');
          const transport =
            id === undefined
              ? await sessions.begin(endpoint, incoming.caller, true)
              : sessions.find(endpoint, incoming.caller, id);
          if (!transport) return expired(response);
          endOnRevocation(endpoint, incoming, response);
          transport.openStream(
            response,
            id === undefined
              ? `event: endpoint\ndata: ${new URL(incoming.origin).pathname.replace(/\/$/, '')}/mcp/${endpoint.name}?sessionId=${transport.sessionId}\n\n`
              : undefined,
          );
          if (id === undefined) response.once('close', () => void transport.close());
        });
      },
    }),
    route({
      ...shared,
      method: 'DELETE',
      summary: 'MCP: end a session',
      async handle(incoming) {
        const transport = sessions.find(await admit(incoming), incoming.caller, sessionIdOf(incoming) ?? '');
        return new Takeover(async (_, response) => {
          if (!transport) return expired(response);
          await transport.close();
          response.end();
        });
      },
    }),
    resourceMetadataRoute(settings),
  ];
}
