import type { TokenUsage } from '@capstan/api';
import { membersOf } from '@capstan/server-json';
import type { Members } from '../../../exchange.js';
import { tokens } from './api.js';

/** Reads the figures of Chat Completions, Responses and embeddings. Their input count includes cached tokens. */
export function openAiUsageOf(figures: Members): TokenUsage {
  const details = membersOf(figures.prompt_tokens_details ?? figures.input_tokens_details);
  const [cacheRead, cacheWrite] = [tokens(details.cached_tokens), tokens(details.cache_write_tokens)];
  return {
    input: tokens(tokens(figures.prompt_tokens ?? figures.input_tokens) - cacheRead - cacheWrite),
    output: tokens(figures.completion_tokens ?? figures.output_tokens),
    cacheRead,
    cacheWrite,
  };
}
