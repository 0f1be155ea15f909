import { once } from 'node:events';
import type { Writable } from 'node:stream';
import {
  Client,
  Metadata,
  type CallOptions,
  type ClientReadableStream,
  type MethodDefinition,
  type ServiceDefinition,
} from '@grpc/grpc-js';
import { currentTraceparent } from '../tracing.js';
import { type RequestOf, type ResponseOf } from './rpc.js';
import { fromStatus } from './status.js';
import type { GrpcSecurity } from './tls.js';

export interface PeerCallOptions {
  /** Replaces the default deadline. */
  timeoutMs?: number;
  /** Default: the current trace. */
  traceparent?: string;
}

type Sendable<Request> = Request extends AsyncIterable<infer Message> ? Request | Iterable<Message> : Request;

/** Another service's methods. Every call has a deadline, and fails with a `CapstanError`. */
export type Peer<Definition> = {
  [Name in keyof Definition]: (
    request: Sendable<RequestOf<Definition[Name]>>,
    options?: PeerCallOptions,
  ) => ResponseOf<Definition[Name]>;
};

interface PeerOptions {
  service: string;
  /** Called at the first request, by when a port chosen by the system is known. */
  address: () => string;
  security: GrpcSecurity;
  token: string;
  timeoutMs: number;
}

type Method = MethodDefinition<unknown, unknown>;
type Call = (
  client: Client,
  method: Method,
  request: unknown,
  metadata: Metadata,
  options: CallOptions,
  service: string,
) => unknown;

const unary: Call = (client, { path, requestSerialize, responseDeserialize }, request, metadata, options, service) =>
  new Promise((resolve, reject) => {
    client.makeUnaryRequest(
      path,
      requestSerialize,
      responseDeserialize,
      request,
      metadata,
      options,
      (error, response) => {
        if (error) reject(fromStatus(service, error));
        else resolve(response);
      },
    );
  });

async function sendAll(call: Writable, requests: unknown, ended: AbortSignal): Promise<void> {
  for await (const request of requests as AsyncIterable<unknown>) {
    ended.throwIfAborted();
    if (!call.write(request)) await once(call, 'drain', { signal: ended });
  }
  call.end();
}

async function* responsesOf(call: ClientReadableStream<unknown>, service: string): AsyncGenerator {
  // Cancelling raises an error after the iterator has stopped listening.
  call.on('error', () => undefined);
  try {
    yield* call;
  } catch (error) {
    throw fromStatus(service, error);
  } finally {
    call.cancel();
  }
}

const clientStream: Call = (
  client,
  { path, requestSerialize, responseDeserialize },
  requests,
  metadata,
  options,
  service,
) =>
  new Promise((resolve, reject) => {
    const answered = new AbortController();
    const call = client.makeClientStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      metadata,
      options,
      (error, response) => {
        if (error) reject(fromStatus(service, error));
        else resolve(response);
        answered.abort();
      },
    );
    sendAll(call, requests, answered.signal).catch((error: unknown) => {
      reject(error instanceof Error ? error : new Error(String(error)));
      call.cancel();
    });
  });

const serverStream: Call = async function* (
  client,
  { path, requestSerialize, responseDeserialize },
  request,
  metadata,
  options,
  service,
) {
  yield* responsesOf(
    client.makeServerStreamRequest(path, requestSerialize, responseDeserialize, request, metadata, options),
    service,
  );
};

const bidiStream: Call = (
  client,
  { path, requestSerialize, responseDeserialize },
  requests,
  metadata,
  options,
  service,
) => {
  const call = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, metadata, options);
  const ended = new AbortController();
  call.once('status', () => ended.abort());
  sendAll(call, requests, ended.signal).catch(() => call.cancel());
  return responsesOf(call, service);
};

function callFor({ requestStream, responseStream }: Method): Call {
  if (requestStream) return responseStream ? bidiStream : clientStream;
  return responseStream ? serverStream : unary;
}

export function createPeer<Definition extends ServiceDefinition>(
  definition: Definition,
  { service, address, security, token, timeoutMs }: PeerOptions,
): { peer: Peer<Definition>; close: () => void } {
  let client: Client | undefined;
  const connect = (): Client => {
    const { credentials, options } = security.channelTo(address());
    return new Client(address(), credentials, {
      ...options,
      // No limit: a feed's page holds at least one item, and refusing a large one would block every later item.
      'grpc.max_receive_message_length': -1,
      'grpc.initial_reconnect_backoff_ms': 200,
      'grpc.max_reconnect_backoff_ms': 1000,
      'grpc.enable_channelz': 0,
      // A name may stand for several replicas, and one that stops answering is left out.
      'grpc.service_config': JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }], methodConfig: [] }),
      'grpc.service_config_disable_resolution': 1,
      'grpc.dns_min_time_between_resolutions_ms': 2000,
      'grpc.keepalive_time_ms': 10_000,
      'grpc.keepalive_timeout_ms': 20_000,
      // A proxy set for fetching sources must not carry calls between services.
      'grpc.enable_http_proxy': 0,
    });
  };

  const methods = Object.entries(definition).map(([name, method]) => {
    const call = callFor(method);
    return [
      name,
      (request: unknown, options: PeerCallOptions = {}) => {
        const metadata = new Metadata();
        metadata.set('authorization', `Bearer ${token}`);
        const traceparent = options.traceparent ?? currentTraceparent();
        if (traceparent) metadata.set('traceparent', traceparent);
        const deadline = Date.now() + (options.timeoutMs ?? timeoutMs);
        return call((client ??= connect()), method, request, metadata, { deadline }, service);
      },
    ];
  });
  return { peer: Object.fromEntries(methods) as Peer<Definition>, close: () => client?.close() };
}
