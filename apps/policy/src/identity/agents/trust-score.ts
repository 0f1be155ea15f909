import type { TrustCause, TrustTier } from '@capstan/api';

export const NEUTRAL = 500;
const HIGHEST = 1000;
const HALF_LIFE_MS = 7 * 86_400_000;
// Without this, a loop of harmless calls would buy any score in a second.
const HOURLY_REWARDS = 5;
const HOUR_MS = 3_600_000;

const POINTS: Record<TrustCause, number> = {
  allowed: 1,
  fulfilled: 5,
  denied: -10,
  limit: -20,
  rejected: -25,
  violation: -25,
  scope: -40,
  overdue: -50,
};

const TIERS: [least: number, tier: TrustTier][] = [
  [850, 'proven'],
  [650, 'trusted'],
  [400, 'standard'],
  [200, 'probation'],
];

export interface Score {
  score: number;
  scoredAt: Date;
  /** The points gained in the hour of `scoredAt`. */
  rewarded: number;
}

export const tierOf = (trust: number): TrustTier => TIERS.find(([least]) => trust >= least)?.[1] ?? 'untrusted';

/** The score at `now`, after decaying towards neutral with a half-life of a week. */
export const scoreAt = ({ score, scoredAt }: Score, now: number): number =>
  NEUTRAL + (score - NEUTRAL) * 0.5 ** (Math.max(now - scoredAt.getTime(), 0) / HALF_LIFE_MS);

const rewardedBy = ({ scoredAt, rewarded }: Score, now: number): number =>
  Math.floor(now / HOUR_MS) === Math.floor(scoredAt.getTime() / HOUR_MS) ? rewarded : 0;

/** What `count` outcomes of one kind would add to a score now. */
export function pointsFor(before: Score, cause: TrustCause, count: number, now: number): number {
  const score = scoreAt(before, now);
  const points = Math.min(POINTS[cause] * count, HOURLY_REWARDS - rewardedBy(before, now), Math.floor(HIGHEST - score));
  return Math.max(points, -Math.floor(score));
}

export const withPoints = (before: Score, points: number, now: number): Score => ({
  score: scoreAt(before, now) + points,
  scoredAt: new Date(now),
  rewarded: rewardedBy(before, now) + Math.max(points, 0),
});
