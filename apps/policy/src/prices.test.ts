import { expect, it } from 'vitest';
import { costOf, priceOf } from './prices.js';

const PRICES = ['*', 'house-*', 'house-large*', 'house-large', '*-mini'].map((model) => ({
  model,
  input: 1,
  output: 1,
}));

it.each([
  ['house-large', 'house-large'],
  ['house-large-2', 'house-large*'],
  ['house-mini', 'house-*'],
  ['other-mini', '*-mini'],
  ['other', '*'],
])('prices %s as %s, in whatever order the list is', (model, wanted) => {
  expect([priceOf(PRICES, model)?.model, priceOf(PRICES.toReversed(), model)?.model]).toEqual([wanted, wanted]);
});

it('prices each kind of token, and cached ones as input unless they have a price', () => {
  const usage = { input: 1e6, output: 2e6, cacheRead: 3e6, cacheWrite: 4e6 };
  expect(costOf([{ model: 'a', input: 1, output: 10, cacheRead: 100, cacheWrite: 1000 }], 'a', usage)).toBe(4321);
  expect(costOf([{ model: 'a', input: 1, output: 10 }], 'a', usage)).toBe(28);
});

it('tells a free model from one with no price', () => {
  const [prices, usage] = [[{ model: 'a', input: 0, output: 0 }], { input: 5, output: 5, cacheRead: 0, cacheWrite: 0 }];
  expect([costOf(prices, 'a', usage), costOf(prices, 'b', usage)]).toEqual([0, undefined]);
});
