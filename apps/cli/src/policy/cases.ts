import { dirname, resolve } from 'node:path';
import { loadGrammars } from '@capstan/action-facts';
import { DataFlowLists, Modes, PolicyCase, type CaseResult } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { checkSet, NO_MODES, PolicyEvaluator, runCase, type SetDefinition } from '@capstan/policy-evaluator';
import { usageError } from '@capstan/terminal';
import { z } from 'zod';
import { readYamlFile } from '../yaml-file.js';
import { DEFAULT_SET, describeProblems, readSetFiles, type SetFiles } from './set-files.js';

const CaseFile = z.strictObject({
  policies: z.union([z.string(), z.array(z.string())]).default([]),
  entities: z.string().optional(),
  schema: z.string().optional(),
  modes: Modes.partial().optional(),
  dataFlow: DataFlowLists.optional(),
  cases: z.array(PolicyCase).min(1),
});

async function readSet(files: SetFiles, name: string): Promise<SetDefinition> {
  const set = { ...(await readSetFiles(files)), name, scope: 'workspace' as const };
  const errors = checkSet(set, { warns: false }).problems.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new CapstanError('invalid_policy', describeProblems(files, errors)[0] ?? '');
  return set;
}

/** Runs a file of cases on this machine. Policy files that are given replace those that it names. */
export async function runCases(
  file: string,
  given: string[],
  overrides: Omit<SetFiles, 'file'>,
): Promise<(CaseResult & { file: string })[]> {
  const { cases, modes, dataFlow, ...named } = await readYamlFile(file, CaseFile);
  const beside = (path: string): string => resolve(dirname(file), path);
  const paths = given.length > 0 ? given : [named.policies].flat().map(beside);
  if (paths.length === 0)
    throw usageError(`${file} names no policies. Add "policies: FILE" to it, or pass a .cedar file.`);
  const shared = {
    entities: overrides.entities ?? (named.entities && beside(named.entities)),
    schema: overrides.schema ?? (named.schema && beside(named.schema)),
  };
  const sets = await Promise.all(
    paths.map((path, at) => readSet({ ...shared, file: path }, at === 0 ? DEFAULT_SET : `set${at + 1}`)),
  );
  await loadGrammars();
  const evaluator = new PolicyEvaluator({ sets, modes: { ...NO_MODES, ...modes }, dataFlow });

  return cases.map((each, at) => ({ file, ...runCase(evaluator, each, at) }));
}
