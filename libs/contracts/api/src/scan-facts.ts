import type { ScanSummary } from './scans.js';

/** A scan as policies see it: `context.scan` on admission, and `resource.scan` afterwards. */
export function scanFactsOf({
  counts,
  verdict,
  complete,
  rules,
  gained,
}: Pick<ScanSummary, 'counts' | 'verdict' | 'complete' | 'rules' | 'gained'>): Record<string, unknown> {
  const drift = Object.values(gained).some((items) => items.length > 0);
  return { ...counts, verdict, complete, rules, drift, gained };
}
