import type { Readable } from 'node:stream';
import type { Identity } from '@capstan/api';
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

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : undefined;

interface RouteDefinition<Who, Params, Query, Body, Response> {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  summary: string;
  /** `public` is for health and protocol discovery only. */
  access: Who;
  params?: Params;
  query?: Query;
  body?: Body;
  /** A limit on the body other than the default, with the setting that holds it. */
  bodyLimit?: { bytes: number; setting: string };
  /** The JSON response's schema, or the media type of a `Download`. */
  response: Response;
  status?: number;
  handle(request: {
    caller: Who extends 'public' ? undefined : Identity;
    params: Parsed<Params>;
    query: Parsed<Query>;
    body: Parsed<Body>;
  }): Answer<Response> | Promise<Answer<Response>>;
}

type Answer<Response> = Response extends z.ZodType ? z.input<Response> : Download;
type Schema = z.ZodType | undefined;

export type Route = Omit<RouteDefinition<Access | 'public', Schema, Schema, Schema, z.ZodType | string>, 'handle'> & {
  handle(request: { caller: Identity | undefined; params: unknown; query: unknown; body: unknown }): unknown;
};

/** Declares a route. Authentication, validation, errors, tracing, metrics and OpenAPI all follow from this. */
export function route<
  const Who extends Access | 'public',
  Response extends z.ZodType | string,
  Params extends Schema = undefined,
  Query extends Schema = undefined,
  Body extends Schema = undefined,
>(definition: RouteDefinition<Who, Params, Query, Body, Response>): Route {
  return definition;
}
