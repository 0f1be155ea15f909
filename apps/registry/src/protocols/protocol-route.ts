import { line } from '@capstan/api';
import {
  cutPage,
  decodeCursor,
  route,
  type Download,
  type ProtocolOptions,
  type Route,
  type RouteRequest,
} from '@capstan/runtime';
import { z } from 'zod';
import type { Transaction } from '../database.js';
import { isPublic, openRegistry, type RegistryView } from '../registries/view.js';
import { findServed, type Served, type ServedQuery } from './served.js';

export interface ProtocolRequest<Params, Query> extends Pick<
  RouteRequest<unknown, Params, Query, Buffer>,
  'params' | 'query' | 'body' | 'headers'
> {
  view: RegistryView;
  /** The registry's base URL, as the caller reached it. */
  baseUrl: string;
}

interface ProtocolRoute<Params extends z.ZodRawShape, Query extends z.ZodRawShape> extends ProtocolOptions {
  method?: 'GET' | 'POST';
  path: string;
  summary: string;
  params?: Params;
  query?: Query;
  body?: string;
  /** The media type of a `Download`; without it, the answer is JSON in the protocol's own shape. */
  produces?: string;
  handle(
    request: ProtocolRequest<z.output<z.ZodObject<Params>>, z.output<z.ZodObject<Query>>>,
  ): Promise<object | Download>;
}

/** Serves a protocol's route at the root for the default registry, and under `/registry/{name}` for every one. */
export function protocolRoute<Params extends z.ZodRawShape, Query extends z.ZodRawShape>(
  prisma: Transaction,
  definition: ProtocolRoute<Params, Query>,
): Route[] {
  const { method = 'GET', path, params, query, produces, ...rest } = definition;
  return ['', '/registry/:registry'].map((prefix) =>
    route({
      plainErrors: true,
      ...rest,
      method,
      path: prefix + path,
      access: 'authenticated',
      alsoOpen: {
        description: 'where an admin made the registry public',
        when: (request: { params: Partial<Record<string, string>> }) => isPublic(prisma, request.params.registry),
      },
      params: z.object({ ...(prefix ? { registry: line(200) } : {}), ...params }),
      query: z.object({ ...query }),
      response: produces ?? z.looseObject({}),
      async handle({ caller, origin, ...request }) {
        const { registry } = request.params as { registry?: string };
        const view = await openRegistry(prisma, registry, caller);
        const given = request as unknown as ProtocolRequest<
          z.output<z.ZodObject<Params>>,
          z.output<z.ZodObject<Query>>
        >;
        return definition.handle({
          ...given,
          view,
          baseUrl: registry === undefined ? origin : `${origin}/registry/${encodeURIComponent(registry)}`,
        }) as never;
      },
    }),
  );
}

/** An optional query parameter where empty means absent, since clients send unused parameters empty. */
export function optional<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema> | undefined> {
  return z.preprocess((value) => (value === '' ? undefined : value), schema.optional()).optional();
}

const MAX_PAGE = 100;

export const Paging = {
  cursor: optional(line(2000)),
  limit: optional(z.coerce.number().int().min(1)),
  search: optional(line(200)),
};

export async function servedPage<Item>(
  prisma: Transaction,
  view: RegistryView,
  query: ServedQuery & { cursor?: string | undefined; limit: number },
  toItem: (served: Served) => Item,
): Promise<{ items: Item[]; metadata: { count: number; nextCursor?: string | undefined } }> {
  const limit = Math.min(query.limit, MAX_PAGE);
  const rows = await findServed(prisma, view, {
    ...query,
    after: decodeCursor(query.cursor, z.tuple([z.string(), z.uuid()])),
    limit: limit + 1,
  });
  const { items, nextCursor } = cutPage(rows, limit, ({ servedName, id }) => [servedName, id], toItem);
  return { items, metadata: { count: items.length, nextCursor } };
}
