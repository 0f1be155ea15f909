import { statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { LINK_LEAVES_SOURCE, placeOf, type Problem } from '@capstan/capability';
import { folderOf } from '@capstan/file-tree';
import { findingOf, NO_BEHAVIOUR, reportOf, unfinished, type Report } from '@capstan/scan-report';
import type { RuleSet } from '@capstan/scan-rules';
import { maskSecrets } from '@capstan/secrets';
import { contentsOf, DEFAULT_LIMITS, discoverLocal, type LocalDiscovery } from '../local-files.js';
import { withSignatureFindings } from '../signing/check-local.js';
import { scanOrHold, type LocalScan, type ScanResult } from './results.js';

/** The result for a file that could not be read. It never passes, since it was not scanned. */
export function unreadResult({ file: path, line = 1, message }: Omit<Problem, 'severity'>, rules: RuleSet): ScanResult {
  const file = basename(path);
  const findings = [unfinished(message, file, line)];
  if (message === LINK_LEAVES_SOURCE)
    findings.unshift(findingOf({ rule: 'supply-chain/escaping-link', severity: 'high', file, line, message }));
  return { path: dirname(path), folder: dirname(path), ...reportOf(findings, NO_BEHAVIOUR, rules.version) };
}

/** Scans files that do not form a valid capability. */
function scanLoose(
  { tree }: LocalDiscovery,
  isWanted: (path: string) => boolean,
  folder: string,
  rules: RuleSet,
): Promise<Report> {
  return scanOrHold(async () => {
    const wanted = tree.entries.filter((entry) => entry.type === 'file').filter(({ path }) => isWanted(path));
    if (
      wanted.length > DEFAULT_LIMITS.capabilityFiles ||
      wanted.reduce((sum, { size }) => sum + size, 0) > DEFAULT_LIMITS.capabilityBytes
    )
      throw new Error('it holds more than one capability may (limits.capabilityFiles, limits.capabilityBytes).');
    const files = [];
    for (const { path } of wanted)
      files.push({ path: path.slice(folder === '' ? 0 : folder.length + 1), content: await tree.read(path) });
    return files;
  }, rules);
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
    const place = join(root, placeOf(entry));
    const folder = statSync(place, { throwIfNoEntry: false })?.isDirectory() ? place : dirname(place);
    // A bundle's members have results of their own.
    const report = await scanOrHold(
      () =>
        contentsOf(
          discovery,
          files.filter(({ fromMember }) => !fromMember),
        ),
      rules,
    );
    results.push({
      path,
      folder,
      kind,
      name,
      description: maskSecrets(description),
      ...(await withSignatureFindings(report, discovery, files)),
    });
  }

  const problems = discovery.problems.map((problem) => ({ ...problem, file: join(root, problem.file) }));
  for (const problem of discovery.problems.filter(({ severity }) => severity === 'error')) {
    // Scan a malformed capability's files anyway, so that a format error cannot hide their content.
    const folder = folderOf(problem.file);
    const isManifest = /(?:^|\/)(?:skill\.md|hooks\.json)$/i.test(problem.file);
    const unread = unreadResult({ ...problem, file: join(root, problem.file) }, rules);
    const { findings, behaviour } = await scanLoose(
      discovery,
      (path) => (isManifest ? folder === '' || path.startsWith(`${folder}/`) : path === problem.file),
      folder,
      rules,
    );
    results.push({ ...unread, ...reportOf([...unread.findings, ...findings], behaviour, rules.version) });
  }
  if (results.length === 0) {
    const loose = await scanLoose(discovery, () => true, '', rules);
    if (loose.verdict !== 'pass') results.push({ path: given, folder: root, ...loose });
  }
  const warnings = problems.filter(({ severity }) => severity === 'warning');
  if (entries.length === 0)
    warnings.push({ severity: 'warning', file: given, message: 'No capability was found here.' });
  return { results, problems: warnings };
}
