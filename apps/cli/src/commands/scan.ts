import { plural, printable } from '@capstan/text';
import { Option, type Command } from 'commander';
import type { LocalScan } from '../local-scan.js';
import { describeFindings, describeProblems } from '../output/reports.js';
import { action } from '../session.js';

function describe({ results, problems }: LocalScan): string[] {
  const count = (verdict: string): number => results.filter((result) => result.verdict === verdict).length;
  return [
    ...results
      .filter(({ findings }) => findings.length > 0)
      .flatMap(({ path, verdict, findings }) => [`${verdict}: ${printable(path)}`, ...describeFindings(findings)]),
    ...describeProblems(problems),
    `${plural(results.length, 'capability', 'capabilities')}: ${count('pass')} pass, ${count('review')} review, ${count('block')} block.`,
  ];
}

export function addScanCommand(program: Command): void {
  program
    .command('scan <path...>')
    .description('scan the capabilities in folders, with no server')
    .addOption(new Option('--format <format>', 'the output').choices(['text', 'json']).default('text'))
    .action(
      action(async (session, paths: string[], { format }: { format: string }) => {
        const { scanPaths } = await import('../local-scan.js');
        const scan = await scanPaths(paths);
        session.print(scan, format === 'json' ? JSON.stringify : describe);
        if (scan.results.some(({ verdict }) => verdict !== 'pass')) session.refuse();
      }),
    );
}
