import type { Report } from '@capstan/scan-report';
import { scanFiles, type RuleSet, type ScannedFile } from '@capstan/scan-rules';

export interface ScanTask {
  files: ScannedFile[];
  rules: RuleSet;
}

export default function scan({ files, rules }: ScanTask): Promise<Report> {
  return scanFiles(files, rules);
}
