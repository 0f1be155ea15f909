import { KINDS } from '@capstan/capability';
import { z } from 'zod';

const SearchKind = z.enum([...KINDS, 'tool']);

export const SearchQuery = z.object({
  q: z.string().trim().min(1).max(2000),
  kind: z.preprocess((kind) => (kind === '' ? undefined : kind), SearchKind.optional()),
  limit: z.preprocess(
    (limit) => (limit === '' ? undefined : limit),
    z.coerce.number().int().min(1).max(100).default(10),
  ),
});

export const SearchResults = z.object({
  items: z.array(
    z.object({ kind: z.string(), name: z.string(), ref: z.string(), description: z.string(), score: z.number() }),
  ),
  mode: z.enum(['hybrid', 'keywords']).describe('`keywords` means that the embedding model did not answer.'),
});
export type SearchResults = z.output<typeof SearchResults>;

export const SearchStatus = z.object({
  revision: z.int().describe('Every registry change up to this revision is searchable.'),
  documents: z.int(),
  waiting: z.int().describe('Documents that still need an embedding.'),
  embedderError: z.string().optional(),
});
export type SearchStatus = z.output<typeof SearchStatus>;
