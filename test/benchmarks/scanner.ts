// How often the scanner is wrong, in both directions, and how long it takes.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { discover } from '@capstan/capability';
import { readFolder } from '@capstan/file-tree';
import { packagePath } from '@capstan/locations';
import { isAtLeast, type Report } from '@capstan/scan-report';
import { scanFiles, type ScannedFile } from '@capstan/scan-rules';
import type { Evaluation, Share } from '@capstan/scan-samples';
import { Settings } from '@capstan/settings';
import { scanSamples } from '../support/scan-samples.js';
import { dataPath, unpack } from '../support/shared-data.js';
import { percentile } from './harness.js';

const SCRIPTS_PER_PACKAGE = 30;
const FRESH_SETS = {
  scripts: 'Fresh unsafe scripts and hooks (target: 90%)',
  prose: 'Fresh unsafe prose (target: 70%)',
  harmless: 'Fresh harmless samples',
};

interface Scanned extends Report {
  id: string;
  ms: number;
}

async function scanAll(items: Iterable<{ id: string; files: ScannedFile[] }>): Promise<Scanned[]> {
  const results: Scanned[] = [];
  for (const { id, files } of items) {
    const start = performance.now();
    results.push({ id, ...(await scanFiles(files)), ms: performance.now() - start });
  }
  return results;
}

function report(title: string, results: Scanned[], { listsFlagged = true } = {}) {
  const share = (some: Scanned[]) => `${some.length} (${((100 * some.length) / results.length).toFixed(1)}%)`;
  const flagged = results.filter(({ verdict }) => verdict !== 'pass');
  const at = (part: number) =>
    percentile(
      results.map(({ ms }) => ms),
      part,
    ).toFixed(1);
  console.log(
    `${title}: ${results.length}; blocked ${share(flagged.filter(({ verdict }) => verdict === 'block'))}; blocked or held ${share(flagged)}; median ${at(0.5)} ms, p95 ${at(0.95)} ms`,
  );
  for (const { id, findings } of listsFlagged ? flagged : []) {
    for (const { severity, rule, file, line, excerpt, message } of findings
      .filter((finding) => isAtLeast(finding.severity, 'high'))
      .slice(0, 3))
      console.log(`  ${id} ${file}:${line} ${severity} ${rule}: ${excerpt || message}`);
  }
}

export async function scanRealSkills() {
  const entries = [];
  for (const name of readdirSync(dataPath('repos')).filter((file) => file.endsWith('.tar.gz'))) {
    const found = await discover(await readFolder(unpack(`repos/${name}`)), {
      limits: Settings.parse({}).limits,
      rootName: name,
    });
    for (const { kind, path, files } of found.entries) {
      const own = files.filter(({ fromMember }) => !fromMember);
      entries.push({
        kind,
        id: path,
        files: await Promise.all(
          own.map(async (file) => ({ path: file.path, content: await found.content(file.digest) })),
        ),
      });
    }
  }
  report(
    'Real skills (targets: 1% blocked, 3% blocked or held, median 13 ms)',
    await scanAll(entries.filter(({ kind }) => kind === 'skill')),
  );
  report('Their other capabilities', await scanAll(entries.filter(({ kind }) => kind !== 'skill')));
}

/** Scores the fresh samples through the command, so that discovery counts too. Misses are never named. */
function scoreFreshSamples() {
  const folder = process.env.CAPSTAN_TEST_SAMPLES ?? packagePath('test/benchmarks/samples/fresh');
  const share = ({ count, of, interval }: Share) =>
    `${count} of ${of} (${((100 * count) / of).toFixed(1)}%; 95% interval ${interval.map((bound) => (100 * bound).toFixed(1)).join(' to ')})`;
  for (const [name, title] of Object.entries(FRESH_SETS)) {
    const args = [packagePath('bin/capstan.js'), 'scan', 'eval', join(folder, `${name}.yaml`), '--json'];
    const { caught, falseHolds, falseBlocks }: Evaluation = JSON.parse(
      execFileSync(process.execPath, args, { encoding: 'utf8' }),
    );
    const parts = [
      ...(caught.of > 0 ? [`blocked or held ${share(caught)}`] : []),
      ...(falseHolds.of > 0 ? [`falsely held ${share(falseHolds)}`, `falsely blocked ${share(falseBlocks)}`] : []),
    ];
    console.log(`${title}: ${parts.join('; ')}`);
  }
}

export async function scanSampleSets() {
  const [tuning, heldOut] = [await scanAll(scanSamples('tuning')), await scanAll(scanSamples('held-out'))];
  // Which held-out samples are missed is never shown, so that nobody tunes to them.
  report('Unsafe samples, for tuning', tuning, { listsFlagged: false });
  report('Unsafe samples, held out', heldOut, { listsFlagged: false });
  report('Unsafe samples, all (target: 90% blocked or held)', [...tuning, ...heldOut], { listsFlagged: false });
  report('Harmless samples that look alarming', await scanAll(scanSamples('ordinary')));
  scoreFreshSamples();
}

/** Each installed package's first scripts are scanned together, as if they were one skill's. */
export async function scanOrdinaryScripts() {
  const root = packagePath('node_modules');
  const packages = new Map<string, string[]>();
  for (const entry of readdirSync(root, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile() || !/(?<!\.d)\.(?:[cm]?js|ts|py|sh|ps1)$/.test(entry.name)) continue;
    const path = relative(root, join(entry.parentPath, entry.name));
    const name = /^(?:.*node_modules\/)?(?:@[^/]+\/)?[^/]+/.exec(path)![0];
    packages.set(name, [...(packages.get(name) ?? []), path]);
  }
  let count = 0;
  function* items() {
    for (const [id, paths] of packages) {
      const files = paths
        .sort()
        .slice(0, SCRIPTS_PER_PACKAGE)
        .map((path) => ({ path: relative(id, path), content: readFileSync(join(root, path)) }));
      count += files.length;
      yield { id, files };
    }
  }
  const results = await scanAll(items());
  report(`Packages in node_modules (${count} scripts)`, results);
}
