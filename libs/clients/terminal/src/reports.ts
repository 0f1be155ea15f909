import type { Finding, SourceProblem } from '@capstan/api';
import type { Settled } from '@capstan/client';
import { plural, printable } from '@capstan/text';

const PROBLEMS_SHOWN = 20;

const placeOf = ({ file, line }: { file: string; line?: number | undefined }): string =>
  line === undefined ? file : `${file}:${line}`;

export function describeProblems(problems: readonly SourceProblem[], limit = Infinity): string[] {
  const lines = problems
    .slice(0, limit)
    .map(
      (problem) => `  ${printable([problem.severity, placeOf(problem), problem.message].filter(Boolean).join(': '))}`,
    );
  return problems.length > limit
    ? [...lines, `  and ${problems.length - limit} more: "capstan source show" lists them all`]
    : lines;
}

export function describeFindings(findings: readonly Finding[]): string[] {
  return findings.flatMap((finding) => [
    `  ${printable(`${finding.severity}${finding.exceptionId ? ', excepted' : ''}: ${finding.file ? `${placeOf(finding)}: ` : ''}${finding.message} [${finding.rule}]`)}`,
    ...(finding.excerpt ? [`      ${printable(finding.excerpt)}`] : []),
    ...(finding.remedy && /^(?:critical|high)$/.test(finding.severity)
      ? [`      Remedy: ${printable(finding.remedy)}`]
      : []),
  ]);
}

export function describeSync({ run, admissions }: Settled): string[] {
  const { source, counts, error = '', problems } = run;
  if (!counts) return [`Source ${source} failed to sync, and keeps what it had. ${printable(error)}`];
  const changes = `${counts.added} added, ${counts.updated} updated, ${counts.deleted} deleted, ${counts.unchanged} unchanged${counts.filtered > 0 ? `, ${counts.filtered} filtered out` : ''}`;
  const total = Object.values(admissions).reduce((sum, count) => sum + count, 0);
  const states = `${admissions.admitted} admitted, ${admissions.review} held for review, ${admissions.blocked} blocked`;
  return [
    `Source ${source}: ${changes}.`,
    `${plural(total, 'capability', 'capabilities')}: ${states}.`,
    ...describeProblems(problems, PROBLEMS_SHOWN),
  ];
}
