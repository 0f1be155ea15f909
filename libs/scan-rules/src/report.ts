export const SEVERITIES = ['critical', 'high', 'medium', 'low', 'info'] as const;
export type Severity = (typeof SEVERITIES)[number];

export const VERDICTS = ['pass', 'review', 'block'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** Raise this with any change that can alter a finding. */
export const RULE_SET_VERSION = '1';

export interface Finding {
  rule: string;
  severity: Severity;
  file: string;
  line: number;
  message: string;
  /** The line, with secrets masked and hidden characters spelled out. */
  excerpt: string;
}

export interface Report {
  verdict: Verdict;
  /** False if any content went unexamined. */
  complete: boolean;
  ruleSetVersion: string;
  findings: Finding[];
}

export function reportOf(findings: Finding[], complete: boolean): Report {
  const has = (severity: Severity): boolean => findings.some((finding) => finding.severity === severity);
  const verdict = has('critical') ? 'block' : has('high') || !complete ? 'review' : 'pass';
  return { verdict, complete, ruleSetVersion: RULE_SET_VERSION, findings };
}

/** The report for a scan that did not finish. It is never a pass. */
export function unfinishedReport(cause: string, file = '', line = 1): Report {
  const message = `The scan did not finish: ${cause}`;
  return reportOf([{ rule: 'scan/unfinished', severity: 'high', file, line, message, excerpt: '' }], false);
}
