import { SearchQuery, SearchResults, SearchStatus } from '@capstan/api';
import { route, type Logger, type Route } from '@capstan/runtime';
import type { CatalogReplica } from './catalog-replica.js';
import type { Embedder } from './embedder.js';

export function searchRoutes(replica: CatalogReplica, embedder: Embedder, log: Logger): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/search',
      summary: 'Search what is admitted',
      access: 'authenticated',
      query: SearchQuery,
      response: SearchResults,
      async handle({ caller, query: { q, kind, limit } }) {
        replica.checkCurrent();
        const [vector] = await embedder.embed([q]).catch((error: unknown) => {
          log.warn({ err: error }, 'The query could not be embedded');
          return [];
        });
        const items = replica
          .indexOf(caller.workspace)
          .search({ text: q, vector, kind, limit, hiddenSources: replica.sourcesHiddenFrom(caller) });
        return { items, mode: vector ? ('hybrid' as const) : ('keywords' as const) };
      },
    }),
    route({
      method: 'GET',
      path: '/v1/search/status',
      summary: 'How far the index has followed the registry',
      access: 'authenticated',
      response: SearchStatus,
      handle: ({ caller }) => replica.status(caller.workspace),
    }),
  ];
}
