import {
  Learned,
  line,
  LintQuery,
  SearchFeedback,
  SearchLint,
  SearchQuery,
  SearchResults,
  SearchStatus,
} from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { route, STAFF, type Route } from '@capstan/runtime';
import { z } from 'zod';
import { documentId, type CatalogReplica } from './catalog-replica.js';
import type { FeedbackStore } from './feedback.js';
import { lint } from './lint.js';
import type { Searcher } from './searcher.js';

export function searchRoutes(
  catalog: CatalogReplica,
  searcher: Searcher,
  feedback: FeedbackStore,
  model: string,
): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/search',
      summary: 'Search what is admitted',
      access: 'authenticated',
      query: SearchQuery,
      response: SearchResults,
      handle: ({ caller, query }) => searcher.search(caller, query),
    }),
    route({
      method: 'GET',
      path: '/v1/search/status',
      summary: 'How far the index has followed the registry',
      access: 'authenticated',
      response: SearchStatus,
      handle: ({ caller }) => ({ ...catalog.status(caller.workspace), model }),
    }),
    route({
      method: 'POST',
      path: '/v1/search/feedback',
      summary: 'Say that a result answered a query',
      access: 'authenticated',
      body: SearchFeedback,
      response: Learned,
      async handle({ caller, body: { query, ref, name } }) {
        const accepts = await searcher.filterFor(caller, {});
        const { workspace, subject } = caller;
        const capability = catalog.indexOf(workspace, false).get(documentId(ref));
        const document =
          catalog.indexOf(workspace, true).get(documentId(ref, name)) ??
          ((name ?? capability?.name) === capability?.name ? capability : undefined);
        if (!document || accepts?.(document) === false)
          throw new CapstanError(
            'not_found',
            `Search has no result ${name === undefined ? '' : `"${name}" of `}${ref}.`,
          );
        return feedback.add(workspace, subject, query, document);
      },
    }),
    route({
      method: 'DELETE',
      path: '/v1/search/feedback',
      summary: 'Forget what search learned, from everyone or from one principal',
      access: ['admin'],
      query: z.strictObject({ principal: line(8192).optional() }),
      response: z.object({ forgotten: z.int() }),
      handle: async ({ caller, query }) => ({ forgotten: await feedback.forget(caller, query.principal) }),
    }),
    route({
      method: 'GET',
      path: '/v1/search/lint',
      summary: 'Find confusable tools and weak descriptions',
      access: STAFF,
      query: LintQuery,
      response: SearchLint,
      async handle({ caller, query: { ref: wanted, ...filter } }) {
        const accepts = await searcher.filterFor(caller, filter);
        const isWanted = (ref: string): boolean =>
          wanted === undefined || ref === wanted || ref.endsWith(`:${wanted}`) || ref.endsWith(`/${wanted}`);
        return lint(
          [...catalog.indexOf(caller.workspace, true).documents()].filter(
            (tool) => isWanted(tool.ref) && accepts?.(tool) !== false,
          ),
        );
      },
    }),
  ];
}
