import { z } from 'zod';
import { line } from './conventions.js';
import { KINDS } from './vocabulary.js';

/** A form sends an empty field for what was left out. */
const blank = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((given) => (given === '' ? undefined : given), schema);
const QueryText = z.string().trim().min(1).max(2000);

export const SearchQuery = z.object({
  q: QueryText,
  kind: blank(z.enum([...KINDS, 'tool']).optional()).describe(
    "`tool` searches MCP servers' tools, which are otherwise left out.",
  ),
  tag: blank(line(200).optional()),
  source: blank(line(200).optional()),
  limit: blank(z.coerce.number().int().min(1).max(100).default(10)),
});
export type SearchQuery = z.output<typeof SearchQuery>;

export const SearchResults = z.object({
  items: z.array(
    z.object({ kind: z.string(), name: z.string(), ref: z.string(), description: z.string(), score: z.number() }),
  ),
  mode: z
    .enum(['hybrid', 'keywords'])
    .describe('`keywords` means that the embedding model did not answer, or cannot run here.'),
  reindexing: z.int().optional().describe('How many documents are found only by keywords until they are embedded.'),
});
export type SearchResults = z.output<typeof SearchResults>;

export const SearchStatus = z.object({
  revision: z.int().describe('Every registry change up to this revision is searchable.'),
  documents: z.int(),
  waiting: z.int().describe('Documents that still need an embedding.'),
  model: z.string(),
  embedderError: z.string().optional(),
  isKeywordsOnly: z.boolean().optional().describe('The model cannot run on this machine. `embedderError` says why.'),
  refused: z.int().optional().describe('Documents that the embedder would not take, and that only keywords find.'),
});
export type SearchStatus = z.output<typeof SearchStatus>;

export const SearchFeedback = z.object({
  query: QueryText,
  ref: line(1000).describe("A result's `ref`."),
  name: line(1000).optional().describe("The result's `name`; needed for a tool."),
});
export type SearchFeedback = z.output<typeof SearchFeedback>;

export const Learned = z.object({ learned: z.boolean(), reason: z.string().optional() });
export type Learned = z.output<typeof Learned>;

export const LintQuery = SearchQuery.pick({ tag: true, source: true }).extend({ ref: line(1000).optional() });
export type LintQuery = z.output<typeof LintQuery>;

export const SearchLint = z.object({
  tools: z.int(),
  items: z.array(
    z.object({
      problem: z.enum(['confusable', 'weak-description']),
      ref: z.string(),
      name: z.string(),
      message: z.string(),
      other: z.object({ ref: z.string(), name: z.string(), similarity: z.number() }).optional(),
    }),
  ),
});
export type SearchLint = z.output<typeof SearchLint>;
