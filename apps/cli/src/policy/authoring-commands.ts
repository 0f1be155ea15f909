import { writeFile } from 'node:fs/promises';
import { readTextFile, usageError } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { action, type Session } from '../session.js';
import { DEFAULT_SET, describeProblems, readSetFiles, withSetFiles, type SetFiles } from './set-files.js';

type Companions = Omit<SetFiles, 'file'>;

async function validate(
  session: Session,
  file: string,
  { strict, ...companions }: Companions & { strict?: boolean },
): Promise<void> {
  const { checkSet } = await import('@capstan/policy-evaluator');
  const files = { ...companions, file };
  const { policies, problems } = checkSet({ ...(await readSetFiles(files)), name: DEFAULT_SET });
  const valid = !problems.some(({ severity }) => severity === 'error');
  session.print({ valid, policyIds: policies.map(({ id }) => id), problems }, () => [
    ...describeProblems(files, problems),
    ...(valid ? [`Valid: ${plural(policies.length, 'policy', 'policies')}.`] : []),
  ]);
  if (!valid || (strict && problems.length > 0)) session.refuse();
}

async function fmt(session: Session, paths: string[], { check }: { check?: boolean }): Promise<void> {
  const { format, parsePolicySet } = await import('@capstan/cedar-engine');
  const results = [];
  for (const file of paths) {
    const text = await readTextFile(file);
    const problems = parsePolicySet({ text }, DEFAULT_SET).problems.filter(({ severity }) => severity === 'error');
    const formatted = problems.length > 0 || !text.trim() ? text : format(text);
    if (formatted !== text && !check && file !== '-') await writeFile(file, formatted);
    results.push({
      file,
      changed: formatted !== text,
      problems,
      text: file === '-' && problems.length === 0 && !check ? formatted : undefined,
    });
  }
  session.print({ files: results }, ({ files }) =>
    files.flatMap(({ file, changed, problems, text }) =>
      problems.length > 0
        ? describeProblems({ file }, problems)
        : (text?.trimEnd() ?? printable(`${file}: ${changed ? (check ? 'not formatted' : 'formatted') : 'unchanged'}`)),
    ),
  );
  if (results.some(({ changed, problems }) => problems.length > 0 || (check && changed))) session.refuse();
}

async function test(session: Session, paths: string[], companions: Companions): Promise<void> {
  const { runCases } = await import('./cases.js');
  const policies = paths.filter((path) => path.endsWith('.cedar'));
  const caseFiles = paths.filter((path) => !policies.includes(path));
  if (caseFiles.length === 0) throw usageError('Name a YAML file of cases.');
  const cases = [];
  for (const file of caseFiles) cases.push(...(await runCases(file, policies, companions)));
  const failures = cases.filter(({ passed }) => !passed);
  session.print({ passed: cases.length - failures.length, failed: failures.length, cases }, ({ passed, failed }) => [
    ...failures.flatMap(({ file, name, expected, outcome, reasons, warnings }) =>
      [
        `${file}: ${name}: expected ${expected}, got ${outcome}`,
        ...[...reasons, ...warnings].map(({ policyId, message }) => `  ${policyId}: ${message}`),
      ].map(printable),
    ),
    `${passed} passed, ${failed} failed.`,
  ]);
  if (failures.length > 0) session.refuse();
}

/** Adds the policy commands that need no server. */
export function addAuthoringCommands(policy: Command): void {
  withSetFiles(policy.command('validate <file>').description('check a policy file, with no server'))
    .option('--strict', 'fail on warnings too')
    .action(action(validate));
  policy
    .command('fmt <file...>')
    .description('format policy files in place, or - to standard output')
    .option('--check', 'only say whether they are formatted')
    .action(action(fmt));
  withSetFiles(
    policy
      .command('test <file...>')
      .description('run YAML files of cases, with no server; .cedar files replace the policies that they name'),
  ).action(action(test));
}
