import { statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { LINK_LEAVES_SOURCE, type Problem } from '@capstan/capability';
import { findingOf, NO_BEHAVIOUR, reportOf, unfinished } from '@capstan/scan-report';
import type { RuleSet } from '@capstan/scan-rules';
import { contentsOf, discoverLocal } from '../local-files.js';
import { scanOrHold, type LocalScan, type ScanResult } from './results.js';

/** What could not be read was not scanned, and so has not passed. */
export function unreadResult({ file: path, line = 1, message }: Omit<Problem, 'severity'>, rules: RuleSet): ScanResult {
  const file = basename(path);
  const findings = [unfinished(message, file, line)];
  if (message === LINK_LEAVES_SOURCE)
    findings.unshift(findingOf({ rule: 'supply-chain/escaping-link', severity: 'high', file, line, message }));
  return { path: dirname(path), folder: dirname(path), ...reportOf(findings, NO_BEHAVIOUR, rules.version) };
}

export async function scanPath(
  given: string,
  rules: RuleSet,
  onProgress?: (message: string) => void,
): Promise<LocalScan> {
  const discovery = await discoverLocal(given);
  const { root, entries } = discovery;
  const results: ScanResult[] = [];
  for (const entry of entries) {
    const { kind, name, description, files } = entry;
    onProgress?.(`Scanning ${results.length + 1} of ${entries.length}`);
    const path = join(root, entry.path);
    const folder = statSync(path, { throwIfNoEntry: false })?.isDirectory() ? path : dirname(path.replace(/#.*/, ''));
    // A bundle's members have results of their own.
    const report = await scanOrHold(
      () =>
        contentsOf(
          discovery,
          files.filter(({ fromMember }) => !fromMember),
        ),
      rules,
    );
    results.push({ path, folder, kind, name, description, ...report });
  }

  const problems = discovery.problems.map((problem) => ({ ...problem, file: join(root, problem.file) }));
  for (const problem of problems) if (problem.severity === 'error') results.push(unreadResult(problem, rules));
  const warnings = problems.filter(({ severity }) => severity === 'warning');
  if (results.length === 0)
    warnings.push({ severity: 'warning', file: given, message: 'No capability was found here.' });
  return { results, problems: warnings };
}
