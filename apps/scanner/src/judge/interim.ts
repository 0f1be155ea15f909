interface Outcome {
  verdict: string;
  complete: boolean;
}

// An unfinished scan is worse than a held one, since policy may admit the second.
const strictnessOf = ({ verdict, complete }: Outcome): number =>
  verdict === 'block' ? 3 : !complete ? 2 : verdict === 'review' ? 1 : 0;

/**
 * Whether a scan that lacks the judge's findings may be recorded meanwhile. New rules and an exception that ends must
 * take effect in an outage, and nothing may pass because of one.
 */
export const isNoMilder = (scan: Outcome, last: Outcome | undefined): boolean =>
  last ? strictnessOf(scan) >= strictnessOf(last) : scan.verdict === 'block';
