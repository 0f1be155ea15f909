import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Identity } from '@capstan/api';
import type { CapstanError } from '@capstan/errors';
import type { z } from 'zod';
import type { Access } from '../auth/access.js';

/** A response that is a file rather than JSON. */
export class Download {
  constructor(
    readonly content: Buffer | Readable | string,
    readonly contentType: string,
    readonly headers: Record<string, string> = {},
  ) {}
}

/** A JSON response with headers of its own. */
export class Reply<Body> {
  constructor(
    readonly body: Body,
    readonly headers: Record<string, string>,
  ) {}
}

/**
 * A response that the handler writes itself, on the raw stream. An error before the first byte is still answered as
 * usual.
 */
export class Takeover {
  constructor(readonly serve: (request: IncomingMessage, response: ServerResponse) => Promise<void>) {}
}

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : Schema extends string ? Buffer : undefined;

/** Lets a request in without a key: to what an admin marked public, or where it carries a signature of its own. */
export type AnonymousGate = (request: {
  params: Partial<Record<string, string>>;
  headers: IncomingHttpHeaders;
}) => boolean | Promise<boolean>;

/** Route options for third-party protocols whose conventions differ from Capstan's. */
export interface ProtocolOptions {
  /** Allows any origin to read the response. Safe, since no cookie is a credential by itself. */
  cors?: boolean;
  /** Also serves the path with a slash at its end, for a URL that people type into other programs. */
  allowsTrailingSlash?: boolean;
  /** Errors are `{error}` rather than RFC 9457 problems. */
  plainErrors?: boolean;
  /** The key may also come as the password of Basic authentication, which is all that git sends. */
  basicAuth?: boolean;
  /** Finds the key where the protocol's clients put it, in a request that has no `Authorization` header. */
  keyIn?: (request: Pick<IncomingMessage, 'headers' | 'url'>) => string | undefined;
  /** With `plainErrors`: the members that the protocol's clients read in an error. */
  errorBody?: (error: CapstanError, request: Pick<IncomingMessage, 'headers' | 'url'>) => object;
  /** Builds a custom `WWW-Authenticate` header. */
  challenge?: (origin: string, params: Partial<Record<string, string>>) => string;
}

export interface RouteRequest<Caller, Params, Query, Body> {
  caller: Caller;
  params: Params;
  query: Query;
  body: Body;
  headers: IncomingHttpHeaders;
  /** The URL at which the caller reaches this server. */
  origin: string;
  address: string;
  traceparent: string;
}

interface RouteDefinition<Who, Gate, Params, Query, Body, Response> extends ProtocolOptions {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  summary: string;
  /** `public` is for health, protocol discovery and signing in. */
  access: Who;
  /** When the route needs no credential. The description completes "Also open…". */
  alsoOpen?: { description: string; when: Gate };
  params?: Params;
  query?: Query;
  /** The JSON body's schema, or the media type of one that is taken as bytes. */
  body?: Body;
  /** A limit on the body other than the default, with the setting that holds it. */
  bodyLimit?: { bytes: number; setting?: string };
  /** The JSON response's schema, or the media type of a `Download`. */
  response: Response;
  status?: number;
  /** For the decision path: the handler passes `traceparent` on explicitly, and its response is not validated. */
  isHot?: boolean;
  handle(
    request: RouteRequest<CallerOf<Who, Gate>, Parsed<Params>, Parsed<Query>, Parsed<Body>>,
  ): Answer<Response> | Promise<Answer<Response>>;
}

type CallerOf<Who, Gate> = Who extends 'public'
  ? undefined
  : Gate extends AnonymousGate
    ? Identity | undefined
    : Identity;
type Answer<Response> = Response extends z.ZodType ? z.input<Response> | Reply<z.input<Response>> : Download | Takeover;
type Schema = z.ZodType | undefined;

export type Route = Omit<
  RouteDefinition<Access | 'public', AnonymousGate | undefined, Schema, Schema, Schema | string, z.ZodType | string>,
  'handle'
> & {
  handle(request: RouteRequest<Identity | undefined, unknown, unknown, unknown>): unknown;
};

/** Declares a route. Authentication, validation, errors, tracing, metrics and OpenAPI all follow from this. */
export function route<
  const Who extends Access | 'public',
  Response extends z.ZodType | string,
  Gate extends AnonymousGate | undefined = undefined,
  Params extends Schema = undefined,
  Query extends Schema = undefined,
  Body extends Schema | string = undefined,
>(definition: RouteDefinition<Who, Gate, Params, Query, Body, Response>): Route {
  return definition;
}
