import { join } from 'node:path';
import type { Problem } from '@capstan/capability';
import { messageOf } from '@capstan/errors';
import { unfinishedReport, type Finding, type Report } from '@capstan/scan-report';
import { scanFiles, type RuleSet, type ScannedFile } from '@capstan/scan-rules';
import type { LocalJudge } from './local-judge.js';

export type LocalRules = RuleSet & { judge?: LocalJudge };

export interface ScanResult extends Report {
  path: string;
  /** What the findings' files are relative to. */
  folder: string;
  kind?: string;
  name?: string;
  description?: string;
  /** With `--installed`: the harnesses that load it. */
  harnesses?: string[];
}

export interface LocalScan {
  results: ScanResult[];
  problems: Problem[];
}

export const merged = (scans: LocalScan[]): LocalScan => ({
  results: scans.flatMap(({ results }) => results),
  problems: scans.flatMap(({ problems }) => problems),
});

/**
 * Scans one capability. A crash becomes an unfinished report, which never passes, and does not stop the other scans.
 */
export async function scanOrHold(read: () => Promise<ScannedFile[]>, rules: LocalRules): Promise<Report> {
  try {
    const files = await read();
    const report = await scanFiles(files, rules);
    return (await rules.judge?.addTo(report, files)) ?? report;
  } catch (error) {
    return unfinishedReport(messageOf(error), rules.version);
  }
}

export const locatedFindings = ({ results }: LocalScan): Finding[] =>
  results.flatMap(({ folder, findings }) =>
    findings.map((finding) => ({ ...finding, file: join(folder, finding.file) })),
  );
