import { basename, dirname, join } from 'node:path';
import type { Problem } from '@capstan/capability';
import { scanFiles, unfinishedReport, type Report } from '@capstan/scan-rules';
import { contentsOf, discoverLocal } from './local-files.js';

export interface LocalScan {
  results: (Report & { path: string; kind?: string; name?: string; description?: string })[];
  problems: Problem[];
}

async function scanPath(given: string): Promise<LocalScan> {
  const discovery = await discoverLocal(given);
  const { root } = discovery;
  const results: LocalScan['results'] = [];
  for (const { kind, name, description, path, files } of discovery.entries) {
    // A bundle's members have results of their own.
    results.push({
      path: join(root, path),
      kind,
      name,
      description,
      ...scanFiles(
        await contentsOf(
          discovery,
          files.filter(({ fromMember }) => !fromMember),
        ),
      ),
    });
  }

  const problems = discovery.problems.map((problem) => ({ ...problem, file: join(root, problem.file) }));
  // What could not be read was not scanned, and so has not passed.
  for (const { file, line, message } of problems.filter(({ severity }) => severity === 'error')) {
    results.push({ path: dirname(file), ...unfinishedReport(message, basename(file), line) });
  }
  const warnings = problems.filter(({ severity }) => severity === 'warning');
  if (results.length === 0)
    warnings.push({ severity: 'warning', file: given, message: 'No capability was found here.' });
  return { results, problems: warnings };
}

export async function scanPaths(paths: string[]): Promise<LocalScan> {
  const scans: LocalScan[] = [];
  for (const path of paths) scans.push(await scanPath(path));
  return { results: scans.flatMap(({ results }) => results), problems: scans.flatMap(({ problems }) => problems) };
}
