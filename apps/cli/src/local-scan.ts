import { statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { discover, type Problem } from '@capstan/capability';
import { readFolder } from '@capstan/file-tree';
import { scanFiles, unfinishedReport, type Report } from '@capstan/scan-rules';
import { Settings } from '@capstan/settings';
import { usageError } from './failure.js';

export interface LocalScan {
  results: (Report & { path: string; kind?: string; name?: string; description?: string })[];
  problems: Problem[];
}

async function scanPath(given: string): Promise<LocalScan> {
  const stats = statSync(given, { throwIfNoEntry: false });
  if (!stats) throw usageError(`${given} does not exist.`);
  const isManifest = stats.isFile() && /^skill\.md$/i.test(basename(given));
  if (!stats.isDirectory() && !isManifest) throw usageError(`${given} is neither a folder nor a SKILL.md.`);
  const root = isManifest ? dirname(given) : given;

  const discovery = await discover(await readFolder(root), {
    limits: Settings.parse({}).limits,
    rootName: basename(resolve(root)),
  });
  const results: LocalScan['results'] = [];
  for (const { kind, name, description, path, files } of discovery.entries) {
    const contents = [];
    for (const file of files) contents.push({ path: file.path, content: await discovery.content(file.digest) });
    results.push({ path: join(root, path), kind, name, description, ...scanFiles(contents) });
  }

  const problems = discovery.problems.map((problem) => ({ ...problem, file: join(root, problem.file) }));
  // What could not be read was not scanned, and so has not passed.
  for (const { file, line, message } of problems.filter(({ severity }) => severity === 'error')) {
    results.push({ path: dirname(file), ...unfinishedReport(message, basename(file), line) });
  }
  return { results, problems: problems.filter(({ severity }) => severity === 'warning') };
}

export async function scanPaths(paths: string[]): Promise<LocalScan> {
  const scans: LocalScan[] = [];
  for (const path of paths) scans.push(await scanPath(path));
  return { results: scans.flatMap(({ results }) => results), problems: scans.flatMap(({ problems }) => problems) };
}
