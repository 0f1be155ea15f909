import { TrustCause } from '@capstan/api';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { NEUTRAL, pointsFor, scoreAt, tierOf, withPoints } from './trust-score.js';

const start = { score: NEUTRAL, scoredAt: new Date(0), rewarded: 0 };
const DAY = 86_400_000;

it('stays from 0 to 1000, and gains at most five points an hour', () => {
  const move = fc.tuple(fc.constantFrom(...TrustCause.options), fc.integer({ min: 1, max: 500 }), fc.nat(7_200_000));
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 1000 }), fc.array(move), (first, moves) => {
      let [score, now] = [{ ...start, score: first }, 0];
      const gains = new Map<number, number>();
      for (const [cause, count, wait] of moves) {
        const points = pointsFor(score, cause, count, (now += wait));
        score = withPoints(score, points, now);
        const hour = Math.floor(now / 3_600_000);
        gains.set(hour, (gains.get(hour) ?? 0) + Math.max(points, 0));
        expect(score.score).toBeGreaterThanOrEqual(0);
        expect(score.score).toBeLessThanOrEqual(1000);
      }
      expect(Math.max(0, ...gains.values())).toBeLessThanOrEqual(5);
    }),
    { seed: 10 },
  );
});

it('weighs the least penalty above the greatest reward', () => {
  const points = TrustCause.options.map((cause) => pointsFor(start, cause, 1, 0));
  expect(-Math.max(...points.filter((each) => each < 0))).toBeGreaterThan(Math.max(...points));
});

it('halves its distance from the middle in a week', () => {
  expect([100, 900].map((score) => scoreAt({ ...start, score }, 7 * DAY))).toEqual([300, 700]);
  expect([199, 200, 500, 650, 850].map(tierOf)).toEqual(['untrusted', 'probation', 'standard', 'trusted', 'proven']);
});
