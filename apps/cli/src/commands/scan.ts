import { existsSync } from 'node:fs';
import { messageOf } from '@capstan/errors';
import { packageVersion } from '@capstan/locations';
import type { Severity } from '@capstan/scan-report';
import type { RuleSet } from '@capstan/scan-rules';
import type { Sample } from '@capstan/scan-samples';
import { describeFindings, describeProblems, EXIT, repeated, table, usageError } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import { Option, type Command } from 'commander';
import type { LocalRules, LocalScan } from '../scanning/results.js';
import { action, type Session } from '../session.js';

interface ScanOptions {
  format: 'text' | 'json' | 'sarif';
  failOn: Severity | 'review' | 'block' | 'never';
  installed?: boolean;
  rules?: string[];
  config?: string;
  all?: boolean;
  bundled?: boolean;
}

function describe({ results, problems }: LocalScan, { installed, all }: ScanOptions): string[] {
  const count = (verdict: string): number => results.filter((result) => result.verdict === verdict).length;
  const shown = results.map((result) => ({
    ...result,
    findings: result.findings.filter(({ severity }) => all ?? !/^(?:low|info)$/.test(severity)),
  }));
  const left = results.flatMap(({ findings }) => findings).length - shown.flatMap(({ findings }) => findings).length;
  const inventory = table(
    results,
    {
      VERDICT: (r) => r.verdict,
      KIND: (r) => r.kind ?? '',
      NAME: (r) => r.name ?? '',
      'LOADED BY': (r) => r.harnesses?.join(', ') ?? '',
      PATH: (r) => r.path,
    },
    'No agent on this machine loads anything, for this user or in this folder.',
  );
  return [
    ...(installed ? [inventory, ''].flat() : []),
    ...shown
      .filter(({ findings }) => findings.length > 0)
      .flatMap(({ path, verdict, findings }) => [`${verdict}: ${printable(path)}`, ...describeFindings(findings)]),
    ...describeProblems(problems),
    `${plural(results.length, 'capability', 'capabilities')}: ${count('pass')} pass, ${count('review')} review, ${count('block')} block.${left > 0 ? ` --all shows ${plural(left, 'milder finding')}.` : ''}`,
  ];
}

async function rulesFor({ config, rules: more = [] }: ScanOptions): Promise<LocalRules> {
  const [{ loadRuleSet }, { loadSettings }] = await Promise.all([
    import('@capstan/scan-rules'),
    import('@capstan/settings'),
  ]);
  // Settings are read only from --config, since the working folder may be the untrusted content that is being scanned.
  const env = { CAPSTAN_SCANNER_JUDGE_TOKEN: process.env.CAPSTAN_SCANNER_JUDGE_TOKEN };
  const settings = config === undefined ? undefined : loadSettings({ file: config, env }).scanner;
  let rules: RuleSet;
  try {
    rules = loadRuleSet({ ruleFiles: [...(settings?.ruleFiles ?? []), ...more], external: settings?.external ?? [] });
  } catch (error) {
    // Report a usage error, because exit code 1 means findings.
    throw usageError(messageOf(error));
  }
  if (!settings) return rules;
  const [{ judgeSettingsOf, versionWithJudge }, { LocalJudge }] = await Promise.all([
    import('@capstan/judge'),
    import('../scanning/local-judge.js'),
  ]);
  const judge = judgeSettingsOf(settings.judge);
  return judge ? { ...rules, version: versionWithJudge(rules.version, judge), judge: new LocalJudge(judge) } : rules;
}

async function scan(session: Session, paths: string[], options: ScanOptions): Promise<void> {
  const { format, failOn, installed } = options;
  if (paths.length === 0 && !installed) throw usageError('Name a folder or a file to scan, or pass --installed.');
  const [{ isAtLeast, toSarif }, { locatedFindings, merged }, { scanPath }, rules] = await Promise.all([
    import('@capstan/scan-report'),
    import('../scanning/results.js'),
    import('../scanning/paths.js'),
    rulesFor(options),
  ]);
  const onProgress = (message: string): void => (format === 'text' ? session.progress.update(message) : undefined);

  const scans = installed ? [await (await import('../scanning/installed.js')).scanInstalled(rules, onProgress)] : [];
  for (const path of paths) scans.push(await scanPath(path, rules, onProgress));
  const whole = merged(scans);
  if (format === 'sarif')
    session.print(
      toSarif(locatedFindings(whole), { version: packageVersion(), ruleSetVersion: rules.version }),
      JSON.stringify,
    );
  else session.print(whole, format === 'json' ? JSON.stringify : () => describe(whole, options));

  const floor = failOn === 'review' ? 'high' : failOn === 'block' ? 'critical' : failOn;
  if (
    floor !== 'never' &&
    whole.results.some(({ findings }) => findings.some(({ severity }) => isAtLeast(severity, floor)))
  )
    session.refuse();
  // Whatever --fail-on says, a run that the judge could not finish is not a pass.
  if (rules.judge?.failure) {
    process.stderr.write(`capstan: ${rules.judge.failure.message}\n`);
    process.exitCode = EXIT.unreachable;
  }
}

async function score(session: Session, samples: Sample[], options: ScanOptions): Promise<void> {
  const { format, installed, failOn } = options;
  if (installed || format === 'sarif' || failOn !== 'high')
    throw usageError('"scan eval" does not take --installed, --fail-on or --format sarif.');
  const [{ evaluate }, { describeEvaluation }] = await Promise.all([
    import('../evaluation/evaluate.js'),
    import('../evaluation/describe.js'),
  ]);
  const evaluation = await evaluate(samples, await rulesFor(options), (message) => session.progress.update(message));
  session.print(evaluation, format === 'json' ? JSON.stringify : describeEvaluation);
}

/** `eval` is not a subcommand to the parser, because it may also be the name of a folder to scan. */
async function scanOrScore(session: Session, paths: string[], options: ScanOptions): Promise<void> {
  const [first, ...rest] = paths;
  const { bundled = false } = options;
  if (first !== 'eval') {
    if (bundled) throw usageError('--bundled belongs to "capstan scan eval".');
    return scan(session, paths, options);
  }
  const hasSamples = bundled || rest.length > 0;
  if (!hasSamples && !existsSync(first))
    throw usageError('eval does not exist. To score the scanner, name files or folders of samples, or pass --bundled.');
  const samples = hasSamples ? (await import('../evaluation/evaluate.js')).samplesAt(rest, bundled) : undefined;
  return samples ? score(session, samples, options) : scan(session, paths, options);
}

export function addScanCommand(program: Command): void {
  program
    .command('scan [path...]')
    .description(
      'scan the capabilities in folders, with no server; "scan eval SAMPLES…" scores the scanner on labelled samples',
    )
    .option('--installed', "scan what this machine's agents load, for this user and in this folder")
    .addOption(new Option('--format <format>', 'the output').choices(['text', 'json', 'sarif']).default('text'))
    .addOption(
      new Option('--fail-on <level>', 'exit with 1 from this severity or verdict up')
        .choices(['critical', 'high', 'medium', 'low', 'info', 'block', 'review', 'never'])
        .default('high'),
    )
    .option('--all', 'show low and informational findings in the text output too')
    .option('--rules <file>', 'add custom rules (repeatable)', repeated)
    .option('--config <file>', "take custom rules, external scanners and the judge from a server's settings")
    .option('--bundled', 'with "scan eval": use the samples that come with Capstan')
    .action(action(scanOrScore));
}
