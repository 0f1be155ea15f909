import type { ScanSummary } from '@capstan/api';

type Summary = Pick<ScanSummary, 'complete' | 'fingerprints'> & { verdict: string };

// An unfinished scan is worse than a held one, since policy may admit the second.
const strictnessOf = ({ verdict, complete }: Summary): number =>
  verdict === 'block' ? 3 : !complete ? 2 : verdict === 'review' ? 1 : 0;

/**
 * Whether a scan that lacks the judge's findings may be recorded meanwhile. It may only make things stricter: new rules
 * and an exception that ends must take effect in an outage, and nothing may pass because of one.
 */
export function tightens(scan: Summary, last: Summary | undefined): boolean {
  if (!last) return scan.verdict === 'block';
  const gain = strictnessOf(scan) - strictnessOf(last);
  return gain > 0 || (gain === 0 && scan.fingerprints.some((each) => !last.fingerprints.includes(each)));
}
