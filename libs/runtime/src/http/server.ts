import type { AddressInfo } from 'node:net';
import type { Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import Fastify, { type FastifyError, type FastifyInstance, type FastifyRequest } from 'fastify';
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { authorize, bearerToken, type Authenticator } from '../auth/access.js';
import { listenFailure } from '../listening.js';
import type { Logger } from '../log.js';
import type { Metrics } from '../metrics.js';
import { inSpan } from '../tracing.js';
import { toPublicError } from '../transient.js';
import { registerOpenApi, schemaOf } from './openapi.js';
import { DEFAULT_BODY_BYTES, fromFastify, sendProblem } from './problems.js';
import { Download, route, type Route } from './route.js';

interface HttpOptions {
  routes: Route[];
  authenticate: Authenticator;
  checkReady: () => Promise<void>;
  log: Logger;
  metrics: Metrics;
}

export interface HttpServer {
  port: number;
  /** Every route that is served, the runtime's own included. */
  routes: Route[];
  close(graceMs: number): Promise<void>;
}

function runtimeRoutes(app: FastifyInstance, { checkReady, metrics }: HttpOptions): Route[] {
  const Ok = z.object({ status: z.literal('ok') });
  const open = { method: 'GET', access: 'public' } as const;
  return [
    route({
      ...open,
      path: '/healthz',
      summary: 'Whether the process is alive',
      response: Ok,
      handle: () => ({ status: 'ok' as const }),
    }),
    route({
      ...open,
      path: '/readyz',
      summary: 'Whether the process and what it depends on can answer',
      response: Ok,
      handle: () => checkReady().then(() => ({ status: 'ok' as const })),
    }),
    route({
      ...open,
      path: '/openapi.json',
      summary: 'This document',
      response: 'application/json',
      handle: () => new Download(JSON.stringify(app.swagger()), 'application/json'),
    }),
    route({
      method: 'GET',
      path: '/metrics',
      summary: 'Prometheus metrics',
      access: ['auditor'],
      response: 'text/plain',
      handle: async () => new Download(await metrics.registry.metrics(), metrics.registry.contentType),
    }),
  ];
}

function addRoute(app: FastifyInstance, definition: Route, { authenticate, log }: HttpOptions): void {
  const { method, path, access, status = 200 } = definition;
  const callers = new WeakMap<FastifyRequest, Identity>();
  app.route({
    method,
    url: path,
    schema: schemaOf(definition),
    bodyLimit: definition.bodyLimit?.bytes,
    // Before the body is read, so that a stranger cannot make the server parse anything.
    async onRequest(request) {
      if (access !== 'public')
        callers.set(request, await authorize(access, bearerToken(request.headers.authorization), authenticate));
    },
    handler: (request, reply) =>
      inSpan(
        `${method} ${path}`,
        { kind: 'server', traceparent: request.headers.traceparent?.toString() },
        async () => {
          const { params, query, body } = request;
          const answer = await definition.handle({ caller: callers.get(request), params, query, body });
          reply.code(status);
          if (!(answer instanceof Download)) return answer;
          reply.headers({ ...answer.headers, 'content-type': answer.contentType, 'x-content-type-options': 'nosniff' });
          return answer.content;
        },
      ),
    errorHandler(raw: FastifyError, _request, reply) {
      const cause = fromFastify(raw, definition);
      const error = toPublicError(cause);
      if (error !== cause) log.error({ err: cause, route: `${method} ${path}` }, 'A request failed');
      void sendProblem(reply, error);
    },
  });
}

export async function startHttpServer(host: string, port: number, options: HttpOptions): Promise<HttpServer> {
  const app = Fastify({
    bodyLimit: DEFAULT_BODY_BYTES,
    routerOptions: { maxParamLength: 2000 },
    requestTimeout: 120_000,
    frameworkErrors: (error, _request, reply) =>
      void sendProblem(reply, new CapstanError('invalid_request', error.message)),
  });
  app.removeContentTypeParser('text/plain');
  app.setValidatorCompiler(validatorCompiler);
  app.setSerializerCompiler(serializerCompiler);
  app.setErrorHandler((error: FastifyError, _request, reply) =>
    sendProblem(reply, toPublicError(fromFastify(error, undefined))),
  );
  app.setNotFoundHandler((_request, reply) =>
    sendProblem(reply, new CapstanError('not_found', 'There is no such route. /openapi.json lists them.')),
  );
  app.addHook('onResponse', (request, reply, done) => {
    const labels = { method: request.method, route: request.routeOptions.url ?? 'unknown', status: reply.statusCode };
    options.metrics.httpRequests.observe(labels, reply.elapsedTime / 1000);
    done();
  });
  await registerOpenApi(app);

  const routes = [...runtimeRoutes(app, options), ...options.routes];
  for (const definition of routes) addRoute(app, definition, options);
  await app.ready();
  await app.listen({ host, port }).catch((error: unknown) => {
    throw listenFailure(error, host, port, '--port');
  });

  return {
    port: (app.server.address() as AddressInfo).port,
    routes,
    async close(graceMs) {
      const timer = setTimeout(() => app.server.closeAllConnections(), graceMs);
      await app.close();
      clearTimeout(timer);
    },
  };
}
