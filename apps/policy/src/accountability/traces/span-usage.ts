import type { ModelPrice, TokenUsage } from '@capstan/api';
import { costOf, totalOf } from '../../prices.js';
import type { Span } from './otlp.js';

export interface SpanUsage {
  tokens: number;
  /** Undefined if a model was called, and what that cost cannot be told. */
  cost: number | undefined;
}

// Below `gen_ai.usage.`: the names of the semantic conventions, and older ones that instrumentation still sends.
const NAMES: Record<keyof TokenUsage, string[]> = {
  input: ['input_tokens', 'prompt_tokens'],
  output: ['output_tokens', 'completion_tokens'],
  cacheRead: ['cache_read.input_tokens', 'cache_read_input_tokens'],
  cacheWrite: [
    'cache_write.input_tokens',
    'cache_creation.input_tokens',
    'cache_write_input_tokens',
    'cache_creation_input_tokens',
  ],
};
const MODEL_OPERATIONS = new Set<unknown>(['chat', 'text_completion', 'generate_content', 'embeddings']);

function amountIn({ attributes }: Span, names: string[]): number | undefined {
  const amount = names
    .map((name) => attributes.get(`gen_ai.usage.${name}`))
    .map((value) => (value === '' ? NaN : Number(value ?? NaN)))
    .find((value) => value >= 0);
  // Infinity times a price of nought would be no number at all.
  return amount === undefined ? undefined : Math.min(amount, Number.MAX_SAFE_INTEGER);
}

function tokensIn(span: Span): TokenUsage | undefined {
  const amounts = [NAMES.input, NAMES.output, NAMES.cacheRead, NAMES.cacheWrite].map((names) => amountIn(span, names));
  if (amounts.every((amount) => amount === undefined)) return undefined;
  const [input = 0, output = 0, cacheRead = 0, cacheWrite = 0] = amounts;
  const cached = cacheRead + cacheWrite;
  // The conventions count cached tokens among the input. Where they outnumber it, the sender counted them apart.
  return { input: cached > input ? input : input - cached, output, cacheRead, cacheWrite };
}

/** The model that answered is the one that is billed. The one that was asked for may be an alias of it. */
function listedCostOf({ attributes }: Span, usage: TokenUsage, prices: ModelPrice[] | undefined): number | undefined {
  return ['gen_ai.response.model', 'gen_ai.request.model']
    .map((key) => attributes.get(key))
    .map((model) => (typeof model === 'string' && model !== '' ? costOf(prices, model, usage) : undefined))
    .find((cost) => cost !== undefined);
}

/** What a span used. A cost that it states counts before the price list's, unless that cost is nought. */
export function usageIn(span: Span, prices: ModelPrice[] | undefined): SpanUsage {
  const [usage, stated] = [tokensIn(span), amountIn(span, ['cost'])];
  const tokens = usage ? totalOf(usage) : 0;
  if (stated) return { tokens, cost: stated };
  if (usage) return { tokens, cost: tokens === 0 ? 0 : (listedCostOf(span, usage, prices) ?? stated) };
  const { attributes } = span;
  const wasAnswered = MODEL_OPERATIONS.has(attributes.get('gen_ai.operation.name')) && !attributes.has('error.type');
  return { tokens, cost: wasAnswered ? stated : 0 };
}
