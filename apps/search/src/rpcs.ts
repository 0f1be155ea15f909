import { Identity } from '@capstan/api';
import { searchProto } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import { documentId, type CatalogReplica } from './catalog-replica.js';
import type { FeedbackStore } from './feedback.js';
import type { Searcher } from './searcher.js';

const services = ['gateway'] as const;

export function searchRpcs(catalog: CatalogReplica, searcher: Searcher, feedback: FeedbackStore): RpcService {
  return rpcService(searchProto.SearchServiceService, {
    rankTools: {
      services,
      async handle({ workspace, query, limit, among }) {
        const ids = new Set(among.flatMap(({ ref, names }) => names.map((name) => documentId(ref, name))));
        const { items, mode } = await searcher.rank(catalog.indexOf(workspace, true), query, limit, ({ id }) =>
          ids.has(id),
        );
        return { results: items, mode };
      },
    },
    findSkills: {
      services,
      async handle({ callerJson, query, limit }) {
        const { items, mode } = await searcher.search(Identity.parse(JSON.parse(callerJson)), {
          q: query,
          kind: 'skill',
          limit,
        });
        return { results: items, mode };
      },
    },
    learn: {
      services,
      async handle({ workspace, principal, query, ref, name }) {
        const document = catalog.indexOf(workspace, name !== '').get(documentId(ref, name));
        if (document) await feedback.add(workspace, principal, query, document);
        return {};
      },
    },
  });
}
