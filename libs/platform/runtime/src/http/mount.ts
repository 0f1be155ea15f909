import type { Identity } from '@capstan/api';
import type { FastifyError, FastifyInstance, FastifyRequest } from 'fastify';
import { authorize, bearerToken, type Authenticator } from '../auth/access.js';
import { sessionAuthorization } from '../auth/session-cookie.js';
import type { Logger } from '../log.js';
import { timeSlices } from '../time-slices.js';
import { inSpan } from '../tracing.js';
import { toPublicError } from '../transient.js';
import { schemaOf } from './openapi.js';
import { discardBody, fromFastify, sendProblem, withStatus } from './problems.js';
import { Download, Reply, Takeover, type Route } from './route.js';

export interface MountOptions {
  authenticate: Authenticator;
  publicUrl: string | undefined;
  log: Logger;
}

const LARGE_BODY_BYTES = 16 << 10;
const CORS_HEADERS = {
  'access-control-allow-origin': '*',
  'access-control-allow-methods': 'GET, OPTIONS',
  'access-control-allow-headers': 'Authorization, Content-Type',
};
// What an MCP client in a web page sends while it signs in.
const OAUTH_CORS_HEADERS = {
  ...CORS_HEADERS,
  'access-control-allow-methods': 'GET, POST, OPTIONS',
  'access-control-allow-headers': 'Authorization, Content-Type, MCP-Protocol-Version',
};
const corsHeadersOf = (path: string): Record<string, string> =>
  /^\/(\.well-known\/)?oauth/.test(path) ? OAUTH_CORS_HEADERS : CORS_HEADERS;

async function identifyCaller(
  { method, path, access, alsoOpen, basicAuth, keyIn }: Route,
  request: FastifyRequest,
  authenticate: Authenticator,
): Promise<Identity | undefined> {
  const { headers, params } = request;
  const key = keyIn?.(request.raw);
  const authorization = (headers.authorization ??= key ? `Bearer ${key}` : sessionAuthorization(headers));
  if (access === 'public') return undefined;
  if (authorization === undefined && (await alsoOpen?.when?.({ headers, params: params as Record<string, string> })))
    return undefined;

  const basic = basicAuth ? /^Basic +(\S+)$/i.exec(authorization ?? '')?.[1] : undefined;
  const token =
    basic === undefined
      ? bearerToken(authorization)
      : Buffer.from(basic, 'base64')
          .toString()
          .replace(/^[^:]*:/, '');
  return authorize(access, token, authenticate, () => ({
    address: request.ip,
    target: `${method} ${path}`,
    request: `${request.method} ${request.url.replace(/\?.*/s, '')}`,
  }));
}

function addRoute(app: FastifyInstance, definition: Route, options: MountOptions, url = definition.path): void {
  const { authenticate, publicUrl, log } = options;
  const { method, path, status = 200, cors, plainErrors, basicAuth, isHot } = definition;
  if (definition.allowsTrailingSlash && url === path) addRoute(app, definition, options, `${path}/`);
  const callers = new WeakMap<FastifyRequest, Identity | undefined>();
  const originOf = ({ headers, host, protocol }: FastifyRequest): string =>
    publicUrl?.replace(/\/+$/, '') ??
    `${headers['x-forwarded-proto'] === 'https' ? 'https' : protocol}://${host.replace(/[^\w.:[\]-]/g, '')}`;
  app.route({
    method,
    url,
    schema: { ...schemaOf(definition), ...(url === path ? {} : { hide: true }) },
    ...(isHot ? { serializerCompiler: () => JSON.stringify } : {}),
    bodyLimit: definition.bodyLimit?.bytes,
    // Authenticates before the body is read, so that an unauthenticated caller cannot make the server parse anything.
    async onRequest(request, reply) {
      if (cors) reply.headers(corsHeadersOf(path));
      const requestId = request.headers['x-request-id'];
      if (requestId) reply.header('x-request-id', requestId);
      const caller = await identifyCaller(definition, request, authenticate);
      callers.set(request, caller);
      // A burst of large bodies would otherwise all be parsed in one turn of the event loop.
      if (caller && Number(request.headers['content-length']) > LARGE_BODY_BYTES) await timeSlices.waitForTurn(caller);
    },
    handler: (request, reply) =>
      inSpan(
        `${method} ${path}`,
        { kind: 'server', traceparent: request.headers.traceparent?.toString(), passesTraceparent: isHot },
        async (traceparent) => {
          const { params, query, headers } = request;
          const body = typeof definition.body === 'string' ? (request.body ?? Buffer.alloc(0)) : request.body;

          const answer = await definition.handle({
            caller: callers.get(request),
            params,
            query,
            body,
            headers,
            origin: originOf(request),
            address: request.ip,
            traceparent,
          });
          if (answer instanceof Takeover) {
            await answer.serve(request.raw, reply.raw);
            return reply.hijack();
          }
          reply.code(status);
          if (answer instanceof Reply) return reply.headers(answer.headers).send(answer.body);
          if (!(answer instanceof Download)) return answer;
          reply.headers({ ...answer.headers, 'content-type': answer.contentType, 'x-content-type-options': 'nosniff' });
          return answer.content;
        },
      ),
    // eslint-disable-next-line @typescript-eslint/no-misused-promises -- Fastify waits for it, though its type does not say so.
    async errorHandler(raw: FastifyError, request, reply) {
      const cause = fromFastify(raw, definition);
      const error = toPublicError(cause);
      if (error !== cause) log.error({ err: cause, route: `${method} ${path}` }, 'A request failed');
      await discardBody(request.raw);
      if (error.code === 'unauthenticated')
        reply.header(
          'www-authenticate',
          definition.challenge?.(originOf(request), request.params as Record<string, string>) ??
            `${basicAuth ? 'Basic' : 'Bearer'} realm="capstan"`,
        );
      if (!plainErrors) return sendProblem(reply, error);
      return withStatus(reply, error.code)
        .type('application/json')
        .send(
          JSON.stringify({ error: error.message, code: error.code, ...definition.errorBody?.(error, request.raw) }),
        );
    },
  });
  // A browser's preflight never carries a credential, and the answer holds nothing but these headers.
  if (cors)
    app.options(url, { schema: { hide: true } }, (_request, reply) =>
      reply.code(204).headers(corsHeadersOf(path)).send(),
    );
}

export async function mountRoutes(
  app: FastifyInstance,
  routes: readonly Route[],
  options: MountOptions,
): Promise<void> {
  const takesBytes = ({ body }: Route): boolean => typeof body === 'string';
  for (const definition of routes.filter((each) => !takesBytes(each))) addRoute(app, definition, options);
  await app.register((scope, _, done) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, parsed) => parsed(null, body));
    for (const definition of routes.filter(takesBytes)) addRoute(scope, definition, options);
    done();
  });
}
