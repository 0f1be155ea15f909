import { expect, it } from 'vitest';
import { nextConditions, nextDelay } from './outcome.js';

it('spreads runs by a tenth of their interval', () => {
  expect([0, 0.5, 1].map((random) => Math.round(nextDelay(900, 0, random)))).toEqual([810, 900, 990]);
});

it('doubles the delay after each failure, up to an hour or the interval', () => {
  expect([1, 2, 3, 8, 5000].map((failures) => nextDelay(900, failures, 0.5))).toEqual([30, 60, 120, 3600, 3600]);
  expect(nextDelay(86_400, 5000, 0.5)).toBe(86_400);
});

it("moves a condition's time only when its status changes", () => {
  const healthy = nextConditions([], [], new Date(0));
  const invalid = nextConditions(healthy, { message: 'too large', of: 'valid' }, new Date(1000));
  expect(invalid.map(({ type, status, since }) => [type, status, Date.parse(since)])).toEqual([
    ['available', true, 0],
    ['valid', false, 1000],
    ['synced', false, 1000],
  ]);
});
