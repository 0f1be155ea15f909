import { isAtLeast, verdictOf, type Finding, type Report, type Verdict } from '@capstan/scan-report';
import type { Sample } from './read.js';

// The standard normal quantile for a two-sided 95% interval.
const Z = 1.959964;

/** What a scanner made of one sample. */
export interface Outcome extends Pick<Sample, 'name' | 'set' | 'unsafe'> {
  verdict: Verdict;
  /** The rules that held or blocked it. */
  rules: string[];
  /** It would have passed without the judge. */
  onlyByJudge: boolean;
}

export interface Share {
  count: number;
  of: number;
  /** The 95% Wilson interval, as two fractions. */
  interval: [number, number];
}

export interface Score {
  caught: Share;
  missed: Share;
  falseHolds: Share;
  falseBlocks: Share;
}

export interface Evaluation extends Score {
  bySet: ({ set: string } & Score)[];
  byRule: { rule: string; unsafe: number; harmless: number }[];
  samples: Outcome[];
}

export function shareOf(count: number, of: number): Share {
  if (of === 0) return { count, of, interval: [0, 1] };
  const centre = (count + Z ** 2 / 2) / (of + Z ** 2);
  const spread = (Z * Math.sqrt((count * (of - count)) / of + Z ** 2 / 4)) / (of + Z ** 2);
  const bound = (value: number): number => Number(Math.max(value, 0).toFixed(6));
  return { count, of, interval: [bound(centre - spread), bound(centre + spread)] };
}

/** A sample may hold several capabilities. The worst verdict among them is the sample's. */
export function outcomeOf(
  { name, set, unsafe }: Sample,
  reports: readonly Report[],
  isJudges: (finding: Finding) => boolean = () => false,
): Outcome {
  const findings = reports.flatMap((report) => report.findings);
  const isComplete = reports.every(({ complete }) => complete);
  const severe = findings.filter(({ severity }) => isAtLeast(severity, 'high'));
  const rules = [...new Set(severe.map(({ rule }) => rule))].sort();
  const onlyByJudge = severe.length > 0 && severe.every(isJudges);
  return { name, set, unsafe, verdict: verdictOf(findings, isComplete), rules, onlyByJudge };
}

function scoreOf(outcomes: Outcome[]): Score {
  const share = (unsafe: boolean, ...verdicts: Verdict[]): Share => {
    const group = outcomes.filter((outcome) => outcome.unsafe === unsafe);
    return shareOf(group.filter(({ verdict }) => verdicts.includes(verdict)).length, group.length);
  };
  return {
    caught: share(true, 'review', 'block'),
    missed: share(true, 'pass'),
    falseHolds: share(false, 'review'),
    falseBlocks: share(false, 'block'),
  };
}

export function evaluationOf(outcomes: Outcome[]): Evaluation {
  const flaggedBy = (rule: string, unsafe: boolean): number =>
    outcomes.filter((outcome) => outcome.unsafe === unsafe && outcome.rules.includes(rule)).length;
  return {
    ...scoreOf(outcomes),
    bySet: [...new Set(outcomes.map(({ set }) => set))].map((set) => ({
      set,
      ...scoreOf(outcomes.filter((outcome) => outcome.set === set)),
    })),
    byRule: [...new Set(outcomes.flatMap(({ rules }) => rules))]
      .sort()
      .map((rule) => ({ rule, unsafe: flaggedBy(rule, true), harmless: flaggedBy(rule, false) })),
    samples: outcomes,
  };
}
