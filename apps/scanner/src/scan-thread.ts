import { readingOf, type Reading } from '@capstan/judge';
import type { Report } from '@capstan/scan-report';
import { scanFiles, type RuleSet, type ScannedFile } from '@capstan/scan-rules';
import { ownThreadId, processorMsOf } from './thread-time.js';

export interface ScanTask {
  files: ScannedFile[];
  rules: RuleSet;
  /** Shared with the pool. As it starts, the thread writes the processor time that it has used so far, then its id. */
  start: Float64Array;
}

export function read({ files, maxCharacters }: { files: ScannedFile[]; maxCharacters: number }): Promise<Reading> {
  return readingOf(files, maxCharacters);
}

export default function scan({ files, rules, start }: ScanTask): Promise<Report> {
  const threadId = ownThreadId();
  start.set([processorMsOf(threadId), threadId]);
  return scanFiles(files, rules);
}
