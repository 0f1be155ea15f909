import type { ScanSummary } from './scans.js';

const MALWARE = 'malware/';

/** The ids of the records of malware that certainly match, given the rules of a scan's findings. */
export const malwareIn = (rules: string[]): string[] =>
  rules.filter((rule) => rule.startsWith(MALWARE)).map((rule) => rule.slice(MALWARE.length));

/** A scan as policies see it: `context.scan` on admission, and `resource.scan` afterwards. */
export function scanFactsOf({
  counts,
  verdict,
  complete,
  rules,
  gained,
}: Pick<ScanSummary, 'counts' | 'verdict' | 'complete' | 'rules' | 'gained'>): Record<string, unknown> {
  const drift = Object.values(gained).some((items) => items.length > 0);
  return { ...counts, verdict, complete, rules, malware: malwareIn(rules), drift, gained };
}
