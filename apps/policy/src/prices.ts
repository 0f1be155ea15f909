import type { ModelPrice, TokenUsage } from '@capstan/api';
import { wildcardMatcher } from '@capstan/text';

const TOKENS_PER_PRICE = 1e6;

/** An exact name ranks above any pattern, and a pattern by how much of the name it spells out. */
const rankOf = ({ model }: ModelPrice): number => (model.includes('*') ? model.replaceAll('*', '').length : Infinity);

/** The most specific price that matches a model. Of two that rank alike, the first. */
export function priceOf(prices: ModelPrice[] | undefined, model: string): ModelPrice | undefined {
  let best: ModelPrice | undefined;
  for (const price of prices ?? [])
    if ((!best || rankOf(price) > rankOf(best)) && wildcardMatcher(price.model)(model)) best = price;
  return best;
}

/** Undefined if the model has no price, which is not the same as free. */
export function costOf(prices: ModelPrice[] | undefined, model: string, usage: TokenUsage): number | undefined {
  const price = priceOf(prices, model);
  if (!price) return undefined;
  const { input, output, cacheRead = input, cacheWrite = input } = price;
  return (
    (usage.input * input + usage.output * output + usage.cacheRead * cacheRead + usage.cacheWrite * cacheWrite) /
    TOKENS_PER_PRICE
  );
}

export const totalOf = ({ input, output, cacheRead, cacheWrite }: TokenUsage): number =>
  input + output + cacheRead + cacheWrite;
