import { createHash } from 'node:crypto';
import { SEVERITIES, VERDICTS } from '@capstan/api/vocabulary';
import { NO_BEHAVIOUR, type Behaviour } from './behaviour.js';
import type { PackageUse } from './packages.js';
import { BUILT_IN_RULES_VERSION, RULES, type RuleId } from './rules.js';

export { SEVERITIES, VERDICTS };
export type Severity = (typeof SEVERITIES)[number];
export type Verdict = (typeof VERDICTS)[number];

export interface Finding {
  rule: string;
  severity: Severity;
  file: string;
  line: number;
  message: string;
  /** The line, with secrets masked and hidden characters spelled out. */
  excerpt: string;
  remedy: string;
  owasp: string[];
  /** The same for the same finding in another scan. */
  fingerprint: string;
}

export interface Report {
  verdict: Verdict;
  /** False if any content went unexamined. */
  complete: boolean;
  ruleSetVersion: string;
  findings: Finding[];
  behaviour: Behaviour;
  /** What it names, pins or runs. Absent if the scan gave no result. */
  packages?: PackageUse[];
}

export const UNFINISHED: RuleId = 'scan/unfinished';

export const isAtLeast = (severity: Severity, floor: Severity): boolean =>
  SEVERITIES.indexOf(severity) <= SEVERITIES.indexOf(floor);

export const worstFirst = <T extends Pick<Finding, 'severity' | 'file' | 'line'>>(a: T, b: T): number =>
  SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
  a.file.localeCompare(b.file, 'en') ||
  a.line - b.line;

export function verdictOf(findings: readonly Pick<Finding, 'severity'>[], complete: boolean): Verdict {
  const has = (severity: Severity): boolean => findings.some((finding) => finding.severity === severity);
  return has('critical') ? 'block' : has('high') || !complete ? 'review' : 'pass';
}

/** Fills in a finding's fingerprint and, for a built-in rule, its remedy and OWASP entries. */
export function findingOf(
  given: Omit<Finding, 'fingerprint' | 'excerpt' | 'remedy' | 'owasp'> & Partial<Finding>,
): Finding {
  const known = Object.hasOwn(RULES, given.rule) ? RULES[given.rule as RuleId] : undefined;
  const {
    rule,
    severity,
    file,
    line,
    message,
    excerpt = '',
    remedy = known?.remedy ?? '',
    owasp = known?.owasp ?? [],
  } = given;
  const fingerprint = createHash('sha256')
    .update(JSON.stringify([rule, severity, file, line, excerpt || message]))
    .digest('hex')
    .slice(0, 32);
  return { rule, severity, file, line, message, excerpt, remedy, owasp, fingerprint };
}

export function reportOf(findings: Finding[], behaviour: Behaviour, ruleSetVersion: string): Report {
  const complete = !findings.some(({ rule }) => rule === UNFINISHED);
  return {
    verdict: verdictOf(findings, complete),
    complete,
    ruleSetVersion,
    findings: findings.toSorted(worstFirst),
    behaviour,
  };
}

export function unfinished(cause: string, file = '', line = 1): Finding {
  return findingOf({ rule: UNFINISHED, severity: 'high', file, line, message: `The scan did not finish: ${cause}` });
}

/** The report for a scan that gave no result. It is never a pass. */
export function unfinishedReport(cause: string, ruleSetVersion = BUILT_IN_RULES_VERSION): Report {
  return reportOf([unfinished(cause)], NO_BEHAVIOUR, ruleSetVersion);
}
