import { CapstanError, hasCode } from '@capstan/errors';
import { packageVersion } from '@capstan/locations';
import type { Logger } from '@capstan/runtime';
import { membersOf } from '@capstan/server-json';
import {
  ProtocolError,
  ProtocolErrorCode,
  Server,
  type AuthInfo,
  type jsonSchemaValidator,
  type LoggingLevel,
  type Result,
  type ServerContext,
} from '@modelcontextprotocol/server';
import {
  RESOURCES_DIRECTORY_READ_METHOD,
  SKILLS_EXTENSION_ID,
  SKILLS_GET_METHOD,
  SKILLS_LIST_METHOD,
} from '@modelcontextprotocol/server/ext/skills';
import { z } from 'zod';
import { identityKey, type Caller, type Exchange, type Members } from '../exchange.js';
import type { GatewaySkills } from '../skills/gateway-skills.js';
import { entryOf } from '../skills/resources.js';
import type { ServedItems } from '../virtual/served-items.js';
import type { VirtualServer } from '../virtual/virtual-server.js';
import { capabilitiesIn, type MultiRoundCalls, type Work } from './rounds.js';

const ANSWER_TIMEOUT_MS = 600_000;
export const MAX_SUBSCRIPTIONS = 1000;
const CAPABILITIES = {
  tools: { listChanged: true },
  prompts: { listChanged: true },
  resources: { listChanged: true, subscribe: true },
  completions: {},
  logging: {},
};
const WITH_SKILLS = { ...CAPABILITIES, extensions: { [SKILLS_EXTENSION_ID]: { directoryRead: true } } };
const PageParams = z.looseObject({ cursor: z.string().optional() });
const UriParams = z.looseObject({ uri: z.string() });
// Lists differ by caller, and change with policy.
const UNCACHED = { ttlMs: 0, cacheScope: 'private' } as const;
const CACHED_METHODS = ['tools/list', 'prompts/list', 'resources/list', 'resources/templates/list', 'resources/read'];
const EMBEDDING_METHODS = ['tools/call', 'prompts/get'];
const AnyResult = z.looseObject({});
// The SDK would build a validator for each server, to check answers to its own elicitations. Here those are the backend's to check.
const PASS_THROUGH: jsonSchemaValidator = {
  getValidator: () => (data) => ({ valid: true, data: data as never, errorMessage: undefined }),
};

/** The gateway that a request addressed. */
export interface GatewayEndpoint {
  name: string;
  /** The gateway as it is now, since a session can outlive a definition. */
  server(): VirtualServer;
  log: Logger;
}

/** Wraps the caller as the SDK's `AuthInfo`, which the SDK passes to handlers unchanged. */
export const toAuthInfo = (caller: Caller): AuthInfo => ({
  token: '',
  clientId: caller.identity.subject,
  scopes: [],
  extra: { caller },
});
const callerOf = ({ http }: ServerContext): Caller => http?.authInfo?.extra?.caller as Caller;

/** `session` is the server of a client that has one. */
function exchangeOf({ signal, ask, context }: Parameters<Work>[0], session: Server | undefined): Exchange {
  let last = -Infinity;
  return {
    caller: callerOf(context()),
    signal,
    ask,
    opensLinks: () => (session?.getClientCapabilities() ?? capabilitiesIn(context())).elicitation?.url !== undefined,
    linkCompleted(elicitationId) {
      const notification = { method: 'notifications/elicitation/complete', params: { elicitationId } };
      if (session)
        context()
          .mcpReq.notify(notification)
          .catch(() => undefined);
    },
    log: ({ level, data, logger }) =>
      void context()
        .mcpReq.log(level as LoggingLevel, data, logger as string | undefined)
        .catch(() => undefined),
    progress({ progress, total, message }) {
      const { _meta, notify } = context().mcpReq;
      // MCP requires progress to increase, also across a wait for approval and a composite's steps.
      const params = {
        progressToken: _meta?.progressToken,
        message,
        ...(progress > last ? { progress, total } : { progress: last + 0.001 }),
      };
      last = params.progress;
      if (params.progressToken !== undefined)
        notify({ method: 'notifications/progress', params }).catch(() => undefined);
    },
  };
}

function toProtocolError(error: unknown, log: Logger): Error {
  if (error instanceof ProtocolError) return error;
  if (error instanceof CapstanError && ['limit_exceeded', 'invalid_request', 'not_found'].includes(error.code))
    return new ProtocolError(ProtocolErrorCode.InvalidParams, error.message);
  if (hasCode(error, 'too_many_requests')) return new ProtocolError(ProtocolErrorCode.InternalError, error.message);
  log.warn({ err: error }, 'An MCP request failed');
  return new ProtocolError(ProtocolErrorCode.InternalError, 'The gateway cannot answer now. Try again.');
}

/** Creates the SDK's server for one session or, given `rounds`, for one stateless request. */
export function createServer(
  endpoint: GatewayEndpoint,
  era: { rounds: MultiRoundCalls } | { closed: AbortSignal },
): Server {
  const cacheHints = Object.fromEntries(CACHED_METHODS.map((method) => [method, UNCACHED]));
  const hasSkills = endpoint.server().skills !== undefined;
  const server = new Server(
    { name: `capstan-${endpoint.name}`, version: packageVersion() },
    { capabilities: hasSkills ? WITH_SKILLS : CAPABILITIES, cacheHints, jsonSchemaValidator: PASS_THROUGH },
  );

  /** `schema` is for the parameters of an extension's method, which the SDK does not know. */
  function handle(
    method: string,
    answer: (gateway: VirtualServer, params: Members, exchange: Exchange) => Promise<Result>,
    schema?: z.ZodType<Members>,
  ): void {
    const respond = async (params: Members, context: ServerContext): Promise<Result> => {
      const work: Work = async (link) => {
        const gateway = endpoint.server();
        const result = await answer(gateway, params, exchangeOf(link, 'rounds' in era ? undefined : server));
        return gateway.skills && EMBEDDING_METHODS.includes(method) ? gateway.skills.screen.filter(result) : result;
      };
      try {
        if ('rounds' in era) {
          return await era.rounds.run(
            JSON.stringify([identityKey(callerOf(context).identity), endpoint.name, method, params.name, params.uri]),
            context,
            work,
          );
        }
        const { signal, send } = context.mcpReq;
        const ask: Exchange['ask'] = (question) =>
          (question.method.split('/')[0] ?? '') in (server.getClientCapabilities() ?? {})
            ? send(question, AnyResult, { signal, timeout: ANSWER_TIMEOUT_MS })
            : Promise.reject(
                new ProtocolError(ProtocolErrorCode.InvalidRequest, `The client cannot answer ${question.method}.`),
              );
        return await work({ signal, ask, context: () => context });
      } catch (error) {
        throw context.mcpReq.signal.aborted ? error : toProtocolError(error, endpoint.log);
      }
    };
    if (schema) server.setRequestHandler(method, { params: schema }, respond);
    else server.setRequestHandler(method as 'ping', ({ params }, context) => respond(membersOf(params), context));
  }

  function handleSkills(
    method: string,
    schema: z.ZodType<Members>,
    answer: (skills: GatewaySkills, served: ServedItems, params: Members, caller: Caller) => Promise<Result>,
  ): void {
    handle(
      method,
      async (gateway, params, { caller }) => {
        if (!gateway.skills)
          throw new ProtocolError(ProtocolErrorCode.MethodNotFound, 'This gateway serves no skills.');
        return { ...(await answer(gateway.skills, await gateway.servedItemsFor(caller), params, caller)), ...UNCACHED };
      },
      schema,
    );
  }

  handle('tools/list', async (gateway, _, { caller }) => ({ tools: await gateway.listTools(caller) }));
  handle('tools/call', async (gateway, { name, arguments: args }, exchange) =>
    server.projectCallToolResult(await gateway.callTool(name, membersOf(args), exchange), undefined),
  );
  handle('prompts/list', async (gateway, _, { caller }) => ({
    prompts: await gateway.content.listPrompts(await gateway.servedItemsFor(caller), caller),
  }));
  handle('prompts/get', async (gateway, params, exchange) =>
    gateway.content.getPrompt(
      await gateway.servedWith(exchange.caller, ({ prompts }) => prompts.get(String(params.name))),
      params,
      exchange,
    ),
  );
  handle('resources/list', async (gateway, { cursor }, { caller }) =>
    gateway.content.listResources(await gateway.servedItemsFor(caller), caller, cursor as string | undefined),
  );
  handle('resources/templates/list', async (gateway, _, { caller }) => ({
    resourceTemplates: await gateway.content.listOfBackends(await gateway.servedItemsFor(caller), caller, 'templates'),
  }));
  handle('resources/read', (gateway, { uri }, exchange) => gateway.readResource(String(uri), exchange));
  handle('completion/complete', async (gateway, params, exchange) =>
    gateway.content.complete(await gateway.servedItemsFor(exchange.caller), params, exchange),
  );
  if (hasSkills) {
    handleSkills(SKILLS_LIST_METHOD, PageParams, async (skills, served, { cursor }, caller) => {
      const page = await skills.list(served, caller, cursor as string | undefined);
      return { ...page, skills: page.skills.map(entryOf) };
    });
    handleSkills(SKILLS_GET_METHOD, UriParams, (skills, served, { uri }, caller) =>
      skills.get(served, String(uri), caller),
    );
    handleSkills(RESOURCES_DIRECTORY_READ_METHOD, UriParams, (skills, served, { uri }, caller) =>
      skills.readDirectory(served, String(uri), caller),
    );
  }
  if ('rounds' in era) return server;

  const subscriptions = new Map<unknown, AbortController>();
  era.closed.addEventListener('abort', () => subscriptions.forEach((subscription) => subscription.abort()));
  const unsubscribe = (uri: unknown): Result => {
    subscriptions.get(uri)?.abort();
    subscriptions.delete(uri);
    return {};
  };
  handle('resources/unsubscribe', (_, { uri }) => Promise.resolve(unsubscribe(uri)));
  handle('resources/subscribe', async (gateway, params, exchange) => {
    const [uri, subscription] = [String(params.uri), new AbortController()];
    unsubscribe(uri);
    if (subscriptions.size >= MAX_SUBSCRIPTIONS)
      throw new CapstanError('limit_exceeded', `A session has at most ${MAX_SUBSCRIPTIONS} subscriptions.`);
    subscriptions.set(uri, subscription);
    const notify = (): void => void server.sendResourceUpdated({ uri }).catch(() => undefined);
    await gateway.content.subscribe(
      await gateway.servedItemsFor(exchange.caller),
      uri,
      exchange,
      notify,
      subscription.signal,
    );
    return {};
  });
  return server;
}
