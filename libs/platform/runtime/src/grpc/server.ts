import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import { CapstanError, messageOf } from '@capstan/errors';
import { packagePath } from '@capstan/locations';
import {
  Server,
  type Metadata,
  type MethodDefinition,
  type sendUnaryData,
  type UntypedHandleCall,
} from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { HealthImplementation } from 'grpc-health-check';
import { authorize, bearerToken, type Authenticator } from '../auth/access.js';
import { serviceOf } from '../auth/service-tokens.js';
import { hostAndPort, listenFailure } from '../listening.js';
import type { Logger } from '../log.js';
import type { Metrics } from '../metrics.js';
import { timeSlices } from '../time-slices.js';
import { inSpan } from '../tracing.js';
import { toPublicError } from '../transient.js';
import { MAX_MESSAGE_BYTES, type AnyRpc, type RpcService } from './rpc.js';
import { toStatus } from './status.js';
import type { GrpcSecurity } from './tls.js';

interface GrpcOptions {
  services: RpcService[];
  security: GrpcSecurity;
  authenticate: Authenticator;
  serviceSecret: string;
  log: Logger;
  metrics: Metrics;
}

/** What the four kinds of gRPC call have in common. */
type ServerCall = Duplex & {
  metadata: Metadata;
  request?: Buffer;
  cancelled: boolean;
  getPeer(): string;
  getPath(): string;
};

export interface GrpcServer {
  port: number;
  setServing(serving: boolean): void;
  close(graceMs: number): Promise<void>;
}

// A larger message waits for a time slice, or a burst of them would all be decoded in one turn of the event loop.
const LARGE_MESSAGE_BYTES = 16 << 10;

type Method = MethodDefinition<unknown, unknown>;

/**
 * Leaves a non-streamed request as bytes until its caller is authenticated. This also spares the garbage collector,
 * since what the call object holds survives young-generation collections.
 */
const undecoded = (method: Method): Method =>
  method.requestStream ? method : { ...method, requestDeserialize: (bytes) => bytes };

// The decoder stops at 100 nested messages, as other implementations do, and a level of a Struct takes three.
const NESTED_TOO_DEEP =
  'The request is nested more than 33 deep, which Protocol Buffers cannot carry. Over HTTP, limits.decisionDepth applies.';

function requestOf(method: Method, call: ServerCall): unknown {
  // A stream is left open when the handler stops reading, so that a status can still be sent.
  if (!call.request) return call.iterator({ destroyOnReturn: false });
  try {
    return method.requestDeserialize(call.request);
  } catch (error) {
    if (messageOf(error).includes('recursion limit')) throw new CapstanError('invalid_request', NESTED_TOO_DEEP);
    throw new CapstanError('invalid_request', `The request is not this method's message: ${messageOf(error)}`);
  }
}

const header = (metadata: Metadata, name: string): string | undefined => metadata.get(name)[0]?.toString();

async function invoke(
  rpc: AnyRpc,
  method: Method,
  call: ServerCall,
  traceparent: string,
  options: GrpcOptions,
): Promise<unknown> {
  const token = bearerToken(header(call.metadata, 'authorization'));
  if (rpc.access !== undefined) {
    const identify = (): ReturnType<typeof authorize> =>
      authorize(rpc.access, token, options.authenticate, () => ({
        address: call.getPeer().replace(/:\d+$/, ''),
        target: call.getPath(),
        request: `POST ${call.getPath()}`,
      }));
    const caller = await identify();
    if ((call.request?.length ?? 0) > LARGE_MESSAGE_BYTES) await timeSlices.waitForTurn(caller);
    return rpc.handle(requestOf(method, call), {
      caller,
      // A passport's proof is single-use, so it cannot be verified again. Each decision rechecks the passport itself.
      refreshCaller: caller.delegation ? () => Promise.resolve(caller) : identify,
      traceparent,
      bytes: call.request?.length,
    });
  }
  const service = serviceOf(options.serviceSecret, token);
  if (service === undefined)
    throw new CapstanError('unauthenticated', "This method is internal and needs a service's credential.");
  if (rpc.services !== 'any' && !rpc.services.includes(service)) {
    throw new CapstanError('forbidden', `The ${service} service may not call this method.`);
  }
  return rpc.handle(requestOf(method, call));
}

async function writeAll(call: ServerCall, responses: AsyncIterable<unknown>): Promise<void> {
  const cancelled = new AbortController();
  call.once('cancelled', () => cancelled.abort());
  for await (const response of responses) {
    if (call.cancelled) return;
    if (!call.write(response)) await once(call, 'drain', { signal: cancelled.signal });
  }
  call.end();
}

function handlerFor(method: Method, rpc: AnyRpc, options: GrpcOptions): UntypedHandleCall {
  async function answer(call: ServerCall, respond?: sendUnaryData<unknown>): Promise<void> {
    const start = performance.now();
    const finish = (code: string): void =>
      options.metrics.rpcs.observe({ method: method.path, code }, (performance.now() - start) / 1000);
    try {
      await inSpan(
        method.path.slice(1),
        {
          kind: 'server',
          traceparent: header(call.metadata, 'traceparent'),
          passesTraceparent: rpc.access !== undefined || rpc.passesTraceparent,
        },
        async (traceparent) => {
          const response = await invoke(rpc, method, call, traceparent, options);
          if (respond) respond(null, response);
          else await writeAll(call, response as AsyncIterable<unknown>);
        },
      );
      finish('ok');
    } catch (cause) {
      const error = toPublicError(cause);
      finish(error.code);
      if (call.cancelled) return;
      if (error !== cause) options.log.error({ err: cause, method: method.path }, 'A call failed');
      if (respond) respond(toStatus(error));
      else call.emit('error', toStatus(error));
    }
  }
  return ((call: ServerCall, respond?: sendUnaryData<unknown>) =>
    void answer(call, respond)) as unknown as UntypedHandleCall;
}

function addReflection(server: Server, services: string[]): void {
  const root = packagePath('proto');
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.proto'));
  new ReflectionService(loadSync(files, { includeDirs: [root], keepCase: true }), { services }).addToServer(server);
}

/** Health and reflection are open; every other method needs a credential. */
export async function startGrpcServer(host: string, port: number, options: GrpcOptions): Promise<GrpcServer> {
  const server = new Server({
    'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
    'grpc.enable_channelz': 0,
    // Clients resolve a name again only when they reconnect, and would never find a new replica. Calls in progress
    // finish.
    'grpc.max_connection_age_ms': 300_000,
  });
  const names = new Set<string>();
  for (const { definition, methods } of options.services) {
    const handlers: Record<string, UntypedHandleCall> = {};
    for (const [name, method] of Object.entries(definition)) {
      const rpc = methods[name];
      if (rpc) handlers[name] = handlerFor(method, rpc, options);
      names.add(method.path.split('/')[1] ?? '');
    }
    server.addService(
      Object.fromEntries(Object.entries(definition).map(([name, method]) => [name, undecoded(method)])),
      handlers,
    );
  }
  const health = new HealthImplementation({ '': 'NOT_SERVING' });
  health.addToServer(server);
  addReflection(server, [...names]);

  const boundPort = await new Promise<number>((resolve, reject) => {
    server.bindAsync(hostAndPort(host, port), options.security.server, (error, bound) => {
      if (error) reject(listenFailure(error, host, port, '--grpc-port'));
      else resolve(bound);
    });
  });

  return {
    port: boundPort,
    setServing(serving) {
      for (const name of ['', ...names]) health.setStatus(name, serving ? 'SERVING' : 'NOT_SERVING');
    },
    async close(graceMs) {
      const timer = setTimeout(() => server.forceShutdown(), graceMs);
      await new Promise((resolve) => server.tryShutdown(resolve));
      clearTimeout(timer);
    },
  };
}
