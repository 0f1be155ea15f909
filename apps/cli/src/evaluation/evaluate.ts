import { existsSync } from 'node:fs';
import { packagePath } from '@capstan/locations';
import type { RuleSet } from '@capstan/scan-rules';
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

const BUNDLED = 'test/benchmarks/samples';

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
  rules: RuleSet,
  onProgress: (message: string) => void,
): Promise<Evaluation> {
  const outcomes: Outcome[] = [];
  for (const sample of samples) {
    onProgress(`Scanning sample ${outcomes.length + 1} of ${samples.length}`);
    const { results } = await withFolderOf(sample, (path) => scanPath(path, rules));
    outcomes.push(outcomeOf(sample, results));
  }
  return evaluationOf(outcomes);
}
