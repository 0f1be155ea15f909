import type { Identity, SearchQuery, SearchResults } from '@capstan/api';
import { messageOf } from '@capstan/errors';
import type { Logger } from '@capstan/runtime';
import type { CatalogReplica } from './catalog-replica.js';
import type { Embedder } from './embedding/embedder.js';
import type { Document, HybridIndex, Query } from './ranking/hybrid-index.js';

/** Answers queries from the in-memory index, by keywords alone if the query cannot be embedded. */
export class Searcher {
  constructor(
    private readonly catalog: CatalogReplica,
    private readonly embedder: Embedder,
    private readonly log: Logger,
  ) {}

  /** Builds the predicate for a query's filters and the caller's visibility. Undefined if every document passes. */
  async filterFor(caller: Identity, { kind, tag, source }: Partial<SearchQuery>): Promise<Query['accepts']> {
    // The access rules are part of the replica, so it must be current.
    await this.catalog.checkCurrent();
    const visibility = this.catalog.access.visibilityFor(caller);
    if (
      visibility.hiddenSources.length === 0 &&
      (kind ?? 'tool') === 'tool' &&
      tag === undefined &&
      source === undefined
    )
      return undefined;
    return (document: Document) =>
      (kind ?? document.kind) === document.kind &&
      (source ?? document.source) === document.source &&
      (tag === undefined || document.tags.includes(tag)) &&
      visibility.allows(document);
  }

  async search(caller: Identity, query: SearchQuery): Promise<SearchResults> {
    const accepts = await this.filterFor(caller, query);
    return this.rank(this.catalog.indexOf(caller.workspace, query.kind === 'tool'), query.q, query.limit, accepts);
  }

  async rank(index: HybridIndex, text: string, limit: number, accepts: Query['accepts']): Promise<SearchResults> {
    await this.catalog.checkCurrent();
    const [vector] =
      (await this.embedder.unusable) !== undefined
        ? []
        : await this.embedder.embed([text], { isQuery: true }).catch((error: unknown) => {
            this.log.warn({ cause: messageOf(error) }, 'The query could not be embedded');
            return [];
          });
    const items = index
      .search({ text, vector, accepts, limit })
      .map(({ document: { kind, name, ref, description }, score }) => ({
        kind,
        name,
        ref,
        description,
        score: Number(score.toFixed(4)),
      }));
    return { items, mode: vector ? 'hybrid' : 'keywords', reindexing: this.catalog.waitingIn(index) || undefined };
  }
}
