import { expect, it } from 'vitest';
import type { Span } from './otlp.js';
import { usageIn } from './span-usage.js';

const PRICES = [
  { model: 'small', input: 1e3, output: 1e4, cacheRead: 100, cacheWrite: 2e3 },
  { model: 'large', input: 1e5, output: 1e5 },
];
const TOKENS = { 'usage.input_tokens': 1000, 'usage.output_tokens': 100 };
const CACHED = { 'usage.cache_read.input_tokens': 500, 'usage.cache_creation.input_tokens': 100 };

it.each<[string, object, number, number | undefined]>([
  ['plain tokens', TOKENS, 1100, 2],
  ['the older names, as text', { 'usage.prompt_tokens': '1000', 'usage.completion_tokens': '100' }, 1100, 2],
  ['cached tokens among the input', { ...TOKENS, ...CACHED }, 1100, 1.65],
  ['cached tokens that are counted apart', { 'usage.input_tokens': 400, ...CACHED }, 1000, 0.65],
  ['the model that answered', { ...TOKENS, 'response.model': 'large' }, 1100, 110],
  ['the model asked for, if only that has a price', { ...TOKENS, 'response.model': 'small-0301' }, 1100, 2],
  ['a stated cost', { ...TOKENS, 'usage.cost': 0.25 }, 1100, 0.25],
  ['a stated cost of nought, with a price', { ...TOKENS, 'usage.cost': 0 }, 1100, 2],
  ['a stated cost of nought, with none', { ...TOKENS, 'usage.cost': 0, 'request.model': 'new' }, 1100, 0],
  ['a model with no price', { ...TOKENS, 'request.model': 'new' }, 1100, undefined],
  ['an empty cost', { ...TOKENS, 'request.model': 'new', 'usage.cost': '' }, 1100, undefined],
  ['a chat with no figures', {}, 0, undefined],
  ['a tool call', { 'operation.name': 'execute_tool' }, 0, 0],
])('reads %s', (_, given, tokens, cost) => {
  const all = Object.entries({ 'operation.name': 'chat', 'request.model': 'small', ...given });
  const span = { attributes: new Map<string, unknown>(all.map(([key, value]) => [`gen_ai.${key}`, value])) } as Span;
  expect(usageIn(span, PRICES)).toEqual({ tokens, cost });
});

it('takes a call that failed before it used anything for free', () => {
  const attributes = new Map<string, unknown>(Object.entries({ 'gen_ai.operation.name': 'chat', 'error.type': '429' }));
  expect(usageIn({ attributes } as Span, PRICES).cost).toBe(0);
});
