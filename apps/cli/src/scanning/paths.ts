import { statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { describedFolder, isAgentFile, LINK_LEAVES_SOURCE, placeOf, type Problem } from '@capstan/capability';
import { folderOf } from '@capstan/file-tree';
import { findingOf, NO_BEHAVIOUR, reportOf, unfinished, type Report } from '@capstan/scan-report';
import type { RuleSet, ScannedFile } from '@capstan/scan-rules';
import { maskSecrets } from '@capstan/secrets';
import { contentsOf, discoverLocal, type LocalDiscovery } from '../local-files.js';
import { withSignatureFindings } from '../signing/check-local.js';
import { LooseFiles } from './loose-files.js';
import { scanOrHold, type LocalScan, type ScanResult } from './results.js';
import { scanServers } from './servers.js';

/** The result for a file that could not be read. It never passes, since it was not scanned. */
export function unreadResult({ file: path, line = 1, message }: Omit<Problem, 'severity'>, rules: RuleSet): ScanResult {
  const file = basename(path);
  const findings = [unfinished(message, file, line)];
  if (message === LINK_LEAVES_SOURCE)
    findings.unshift(findingOf({ rule: 'supply-chain/escaping-link', severity: 'high', file, line, message }));
  return { path: dirname(path), folder: dirname(path), ...reportOf(findings, NO_BEHAVIOUR, rules.version) };
}

/** The folder whose files belong to a manifest; undefined for a file that stands alone. */
function folderOwnedBy(file: string): string | undefined {
  if (/(?:^|\/)(?:plugin\.json|capability\.toml)$/.test(file)) return describedFolder(file);
  return /(?:^|\/)(?:(?:skill|subagent|command)\.md|hooks\.\w+)$/i.test(file) ? folderOf(file) : undefined;
}

/** Scans a malformed capability's files anyway, so that an error of form cannot hide their content. */
async function scanMalformed(
  { root, tree }: LocalDiscovery,
  loose: LooseFiles,
  problem: Problem,
  rules: RuleSet,
): Promise<ScanResult> {
  const owned = folderOwnedBy(problem.file);
  const folder = owned ?? folderOf(problem.file);
  const paths = tree.entries
    .map(({ path }) => path)
    .filter((path) => owned === '' || path.startsWith(`${owned ?? ''}/`));
  const { file, line, message } = problem;
  // An error with a line is one of form. Any other says that something could not be read.
  const cause =
    line === undefined
      ? unreadResult(problem, rules).findings
      : [
          findingOf({
            rule: 'scan/malformed',
            severity: 'low',
            file: file.slice(folder === '' ? 0 : folder.length + 1),
            line,
            message,
          }),
        ];
  const report = await scanOrHold(
    () => loose.read(message === LINK_LEAVES_SOURCE ? [] : owned === undefined ? [file] : paths, folder),
    rules,
  );
  return {
    path: join(root, folder),
    folder: join(root, folder),
    ...report,
    ...reportOf([...cause, ...report.findings], report.behaviour, rules.version),
  };
}

export async function scanPath(
  given: string,
  rules: RuleSet,
  onProgress?: (message: string) => void,
): Promise<LocalScan> {
  const discovery = await discoverLocal(given);
  const { root, entries, tree, looseFiles } = discovery;
  const loose = new LooseFiles(tree);
  const results: ScanResult[] = [];
  const scanned = new Set<string>();

  async function add(
    subject: Omit<ScanResult, keyof Report>,
    read: () => Promise<ScannedFile[]>,
    listsServers: (file: ScannedFile) => boolean,
    complete = (report: Report): Promise<Report> => Promise.resolve(report),
  ): Promise<ScannedFile[]> {
    let files: ScannedFile[] = [];
    const result = { ...subject, ...(await complete(await scanOrHold(async () => (files = await read()), rules))) };
    results.push(result, ...(await scanServers(result, files.filter(listsServers), files, rules)));
    return files;
  }

  for (const [at, entry] of entries.entries()) {
    const { kind, name, description, files } = entry;
    onProgress?.(`Scanning ${at + 1} of ${entries.length}`);
    const place = join(root, placeOf(entry));
    const folder = statSync(place, { throwIfNoEntry: false })?.isDirectory() ? place : dirname(place);
    // A bundle's members have results of their own.
    const own = files.filter(({ fromMember }) => !fromMember);
    await add(
      { path: join(root, entry.path), folder, kind, name, description: maskSecrets(description) },
      () => contentsOf(discovery, own),
      () => kind === 'bundle' || (kind === 'skill' && entry.path === ''),
      (report) => withSignatureFindings(report, discovery, files),
    );
  }

  // Settings come first, so that a script is scanned with the hook that runs it.
  const isSettings = (path: string): boolean => /\.(?:jsonc?|toml)$/.test(path);
  // A settings file that is named alone is not a malformed catalog.
  const named =
    statSync(given).isFile() && tree.entries.length === 1 && entries.length === 0 && isAgentFile(resolve(given))
      ? tree.entries.map(({ path }) => path)
      : [];
  const wanted = [...new Set([...named, ...looseFiles])];
  for (const path of [...wanted.filter(isSettings), ...wanted.filter((each) => !isSettings(each))]) {
    if (scanned.has(path) && !isSettings(path)) continue;
    const files = await add(
      { path: join(root, path), folder: root, name: basename(path) },
      () => loose.readWithNamed(path),
      (file) => file.path === path,
    );
    for (const file of [{ path }, ...files]) scanned.add(file.path);
  }

  const errors = discovery.problems.filter(({ severity, file }) => severity === 'error' && !wanted.includes(file));
  for (const problem of errors) results.push(await scanMalformed(discovery, loose, problem, rules));
  if (entries.length + errors.length === 0) {
    const rest = tree.entries.filter(({ type, path }) => type === 'file' && !scanned.has(path));
    const report = await scanOrHold(() => loose.read(rest.map(({ path }) => path)), rules);
    if (report.verdict !== 'pass') results.push({ path: given, folder: root, ...report });
  }
  // The text output leaves low findings out, so errors of form are shown as warnings too.
  const warnings = discovery.problems
    .filter((problem) => problem.severity === 'warning' || (problem.line !== undefined && errors.includes(problem)))
    .map((problem): Problem => ({ ...problem, severity: 'warning', file: join(root, problem.file) }));
  if (entries.length + wanted.length === 0)
    warnings.push({ severity: 'warning', file: given, message: 'No capability was found here.' });
  return { results, problems: warnings };
}
