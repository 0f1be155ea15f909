import type { Guards, Reason, Usage } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { costOf, totalOf } from '../../prices.js';
import { CALL_MODEL, missingPriceOf, type Use } from './guard-checks.js';

/** What to charge for a caller's own report. A `cost` or `tokens` in it counts in place of what `usage` works out to. */
export function useOf(
  principal: string,
  { model, usage, ...given }: Usage,
  guards: Guards,
): { use: Use; missingPrice?: Reason | undefined } {
  if (model === undefined && usage === undefined) return { use: { ...given, principal } };
  if (model === undefined || usage === undefined)
    throw new CapstanError('invalid_request', 'Give model and usage together.');
  const { input = 0, output = 0, cacheRead = 0, cacheWrite = 0 } = usage;
  const counts = { input, output, cacheRead, cacheWrite };
  const use = {
    principal,
    action: given.action ?? CALL_MODEL,
    resource: given.resource ?? model,
    cost: given.cost ?? costOf(guards.prices, model, counts),
    tokens: given.tokens ?? totalOf(counts),
  };
  return { use, missingPrice: use.cost === undefined ? missingPriceOf(use, model, guards) : undefined };
}
