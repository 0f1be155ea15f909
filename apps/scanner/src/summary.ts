import type { Finding, ScanSummary } from '@capstan/api';
import { behaviourFrom, isAtLeast, SEVERITIES, verdictOf, type Behaviour, type Report } from '@capstan/scan-report';

const MAX_GAINED = 100;

/** What the registry and policy are told of a scan. Excepted findings do not count. */
export function summaryOf(
  { complete, ruleSetVersion }: Report,
  findings: Finding[],
  gained: Behaviour,
): Omit<ScanSummary, 'id' | 'scannedAt'> {
  const open = findings.filter(({ exceptionId }) => exceptionId === undefined);
  const aboveInfo = open.filter(({ severity }) => severity !== 'info');
  // Where severe findings caused the hold, a mild one that a later rule adds must not void the reviewer's approval.
  const severe = open.filter(({ severity }) => isAtLeast(severity, 'high'));
  const counts = SEVERITIES.map((level) => [level, open.filter(({ severity }) => severity === level).length]);
  const hasDrift = open.some(({ rule }) => rule === 'drift/new-behaviour');
  return {
    verdict: verdictOf(open, complete),
    complete,
    ruleSetVersion,
    counts: Object.fromEntries(counts) as ScanSummary['counts'],
    rules: [...new Set(aboveInfo.map(({ rule }) => rule))].sort(),
    gained: behaviourFrom((aspect) => (hasDrift ? gained[aspect].slice(0, MAX_GAINED) : [])),
    fingerprints: (severe.length > 0 ? severe : aboveInfo).map(({ fingerprint }) => fingerprint),
  };
}
