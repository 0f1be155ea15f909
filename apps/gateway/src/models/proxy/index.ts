import type { Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { bearerToken, route, Takeover, type Route, type RouteRequest, type ServiceContext } from '@capstan/runtime';
import { z } from 'zod';
import { checkAudience, checkOrigin } from '../../endpoint/gate.js';
import { sessionNamedIn } from '../../exchange.js';
import type { Revocations } from '../../revocations.js';
import type { Enforcer } from '../../virtual/enforcer.js';
import type { ProxyDirectory, UsageMeter } from '../ports.js';
import { errorBodyOf, providerExpectedBy } from './errors.js';
import { Forwarder } from './forwarder.js';
import { keyIn } from './headers.js';

interface Parts {
  proxies: ProxyDirectory;
  meter: UsageMeter;
  enforcer: Enforcer;
  revocations: Revocations;
}

const params = z.object({ name: z.string(), '*': z.string().describe("The provider's own path.") });
type ProxyRequest = RouteRequest<Identity, z.output<typeof params>, undefined, Buffer | undefined>;

/** `/llm/{name}/…`, below which are the provider's own paths. */
export function modelProxyRoutes({ proxies, meter, enforcer, revocations }: Parts, context: ServiceContext): Route[] {
  const { settings, stopping, onStop } = context;
  const forwarder = new Forwarder(enforcer, meter, context);
  const running = new Set<AbortController>();
  stopping.addEventListener('abort', () => {
    for (const each of running) each.abort(new CapstanError('unavailable', 'Capstan is shutting down. Try again.'));
  });
  onStop(() => forwarder.close());

  function handle(incoming: ProxyRequest): Takeover {
    const { caller: identity, headers, origin, address, traceparent, body: bytes = Buffer.alloc(0) } = incoming;
    const { name } = incoming.params;
    checkOrigin(headers, settings);
    checkAudience(identity, `${origin}/llm/${name}`, undefined);
    const proxy = proxies.find(identity.workspace, name);
    if (!proxy) throw new CapstanError('not_found', `There is no model proxy "${name}".`);
    const token = bearerToken(headers.authorization);
    const caller = { identity, token, address, origin, traceparent, session: sessionNamedIn(headers) };
    return new Takeover(async (request, response) => {
      const controller = new AbortController();
      const unwatch = revocations.watch(caller, () =>
        controller.abort(new CapstanError('unauthenticated', 'The credential was revoked.')),
      );
      running.add(controller);
      response.once('close', () => controller.abort());
      if (response.destroyed) controller.abort();
      try {
        const { signal } = controller;
        await enforcer.completions.track(forwarder.forward({ proxy, caller, request, bytes, response, signal }));
      } finally {
        // This also ends an upstream response that was refused half-way.
        controller.abort();
        running.delete(controller);
        unwatch();
      }
    });
  }

  const shared = {
    path: '/llm/:name/*',
    summary: "Model proxy: a request in the provider's own API",
    access: 'authenticated',
    params,
    response: 'application/json',
    plainErrors: true,
    isHot: true,
    keyIn,
    errorBody: (error: CapstanError, request: Parameters<typeof keyIn>[0]) =>
      errorBodyOf(providerExpectedBy(request), error),
    handle,
  } as const;
  const bodyLimit = { bytes: settings.limits.modelMessageBytes, setting: 'limits.modelMessageBytes' };
  return [
    route({ ...shared, method: 'GET' }),
    route({ ...shared, method: 'POST', body: 'application/json', bodyLimit }),
    route({ ...shared, method: 'DELETE', body: 'application/json' }),
  ];
}
