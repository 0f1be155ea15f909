import { Flag, Name, NewSource, pageOf, PageQuery, Source, SourceChange, SyncRun } from '@capstan/api';
import { actorOf, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { SourceQueries } from './source-queries.js';
import type { SourceStore } from './source-store.js';

const writers = ['publisher'] as const;
const readers = ['publisher', 'reviewer', 'auditor'] as const;
const params = z.object({ name: Name });

export function sourceRoutes(queries: SourceQueries, store: SourceStore): Route[] {
  return [
    route({
      method: 'POST',
      path: '/v1/sources',
      summary: 'Add a source and start its first sync',
      access: writers,
      body: NewSource,
      status: 201,
      response: Source,
      handle: ({ caller, body }) => store.add(caller, body),
    }),
    route({
      method: 'GET',
      path: '/v1/sources',
      summary: 'List sources',
      access: readers,
      query: PageQuery,
      response: pageOf(Source),
      handle: ({ caller, query }) => queries.list(caller.workspace, query),
    }),
    route({
      method: 'GET',
      path: '/v1/sources/:name',
      summary: 'Show a source',
      access: readers,
      params,
      response: Source,
      handle: ({ caller, params }) => queries.show(caller.workspace, params.name),
    }),
    route({
      method: 'PATCH',
      path: '/v1/sources/:name',
      summary: 'Change a source and sync it; a new location drops credentials that are not given again',
      access: writers,
      params,
      body: SourceChange,
      response: Source,
      handle: ({ caller, params, body }) => store.change(caller, params.name, body),
    }),
    route({
      method: 'DELETE',
      path: '/v1/sources/:name',
      summary: 'Remove a source and mark its capabilities deleted',
      access: writers,
      params,
      response: Source,
      handle: ({ caller, params }) => store.remove(caller, params.name),
    }),
    route({
      method: 'POST',
      path: '/v1/sources/:name/runs',
      summary: 'Start a sync',
      access: writers,
      params,
      query: z.object({ force: Flag.describe('Read everything, even if the source says that nothing changed.') }),
      status: 202,
      response: SyncRun,
      handle: async ({ caller, params, query }) =>
        store.requestRun(await queries.find(caller.workspace, params.name), actorOf(caller), 'manual', query.force),
    }),
    route({
      method: 'GET',
      path: '/v1/sources/:name/runs',
      summary: "List a source's recent runs, newest first",
      access: readers,
      params,
      query: PageQuery,
      response: pageOf(SyncRun),
      handle: ({ caller, params, query }) => queries.runs(caller.workspace, params.name, query),
    }),
    route({
      method: 'GET',
      path: '/v1/sources/:name/runs/:id',
      summary: 'Show a run',
      access: readers,
      params: params.extend({ id: z.uuid() }),
      response: SyncRun,
      handle: ({ caller, params }) => queries.run(caller.workspace, params.name, params.id),
    }),
  ];
}
