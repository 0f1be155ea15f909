import type { Identity } from '@capstan/api';
import type { ServiceDefinition } from '@grpc/grpc-js';
import type { Access } from '../auth/access.js';
import type { ServiceName } from '../service-names.js';

export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;

export type RequestOf<Method> = Method extends { requestDeserialize(bytes: Buffer): infer Request }
  ? Method extends { requestStream: true }
    ? AsyncIterable<Request>
    : Request
  : never;

export type ResponseOf<Method> = Method extends { responseDeserialize(bytes: Buffer): infer Response }
  ? Method extends { responseStream: true }
    ? AsyncIterable<Response>
    : Promise<Response>
  : never;

export interface RpcCall {
  caller: Identity;
  /**
   * The handler must pass this on explicitly: methods for external callers are on the decision path, where
   * `currentTraceparent` is not set.
   */
  traceparent: string;
  /** The size of the request on the wire; undefined for a stream. */
  bytes: number | undefined;
  /** Checks the credential again, for a stream that may outlive it. */
  refreshCaller(): Promise<Identity>;
}

/** A method for external callers names the roles that may call it; an internal one names the services. */
type Rpc<Method> =
  | { access: Access; services?: undefined; handle(request: RequestOf<Method>, call: RpcCall): ResponseOf<Method> }
  | {
      access?: undefined;
      services: readonly ServiceName[] | 'any';
      /** The handler passes `traceparent` on explicitly, as all methods for external callers do. */
      passesTraceparent?: boolean;
      handle(request: RequestOf<Method>): ResponseOf<Method>;
    };

export type AnyRpc =
  | { access: Access; handle(request: unknown, call: RpcCall): unknown }
  | {
      access?: undefined;
      services: readonly string[] | 'any';
      passesTraceparent?: boolean;
      handle(request: unknown): unknown;
    };

export interface RpcService {
  definition: ServiceDefinition;
  methods: Record<string, AnyRpc>;
}

/** Implements a generated service with promises and async iterables. Every method must say who may call it. */
export function rpcService<Definition extends ServiceDefinition>(
  definition: Definition,
  methods: { [Name in keyof Definition]: Rpc<Definition[Name]> },
): RpcService {
  return { definition, methods };
}
