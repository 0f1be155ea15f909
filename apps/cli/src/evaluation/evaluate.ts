import { existsSync } from 'node:fs';
import { isFromJudge, isUnjudged } from '@capstan/judge';
import { packagePath } from '@capstan/locations';
import {
  evaluationOf,
  outcomeOf,
  readSamples,
  withFolderOf,
  type Evaluation,
  type Outcome,
  type Sample,
} from '@capstan/scan-samples';
import { scanPath } from '../scanning/paths.js';
import type { LocalRules } from '../scanning/results.js';

const BUNDLED = 'test/benchmarks/samples';

export interface Scored extends Evaluation {
  ruleSetVersion: string;
  judge?: {
    model: string;
    /** Samples that the rules alone would have passed. */
    added: { caught: number; falseHolds: number };
    /** Samples that are held because the judge left some of their text unread. */
    unjudged: number;
    droppedFindings: number;
    requests: number;
    tokens: number;
  };
}

/**
 * The samples for `capstan scan eval PATH…`. Undefined where the command means what it did in 0.1.0: to scan a folder
 * named `eval`, and other paths.
 */
export function samplesAt(paths: string[], withBundled: boolean): Sample[] | undefined {
  const root = packagePath(BUNDLED);
  const bundled = withBundled
    ? readSamples(root).map((sample) => ({ ...sample, set: `bundled${sample.set.slice(root.length)}` }))
    : [];
  try {
    return [...bundled, ...paths.flatMap(readSamples)];
  } catch (error) {
    if (!withBundled && existsSync('eval')) return undefined;
    throw error;
  }
}

/** Scans each sample as `capstan scan` would scan its folder, and scores the verdicts against the labels. */
export async function evaluate(
  samples: Sample[],
  rules: LocalRules,
  onProgress: (message: string) => void,
): Promise<Scored> {
  const outcomes: Outcome[] = [];
  const { judge } = rules;
  let unjudged = 0;
  for (const sample of samples) {
    onProgress(`Scanning sample ${outcomes.length + 1} of ${samples.length}`);
    const { results } = await withFolderOf(sample, (path) => scanPath(path, rules));
    // Every later sample would be held, and so would count as caught.
    if (judge?.failure) throw judge.failure;
    outcomes.push(outcomeOf(sample, results, isFromJudge));
    if (results.some(({ findings }) => findings.some(isUnjudged))) unjudged++;
  }
  const scored = { ruleSetVersion: rules.version, ...evaluationOf(outcomes) };
  if (!judge) return scored;
  const addedTo = (unsafe: boolean): number =>
    outcomes.filter((each) => each.onlyByJudge && each.unsafe === unsafe).length;
  const added = { caught: addedTo(true), falseHolds: addedTo(false) };
  return { ...scored, judge: { model: judge.settings.model, added, unjudged, ...judge.used } };
}
