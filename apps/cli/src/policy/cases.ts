import { dirname, resolve } from 'node:path';
import { loadGrammars } from '@capstan/action-facts';
import { DecisionRequest, Modes, Outcome, type Reason } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { checkSet, NO_MODES, Rulebook, type SetDefinition } from '@capstan/rulebook';
import { z } from 'zod';
import { usageError } from '../failure.js';
import { readYamlFile } from '../yaml-file.js';
import { parseEntity } from './entity.js';
import { DEFAULT_SET, describeProblems, readSetFiles, type SetFiles } from './set-files.js';

const shorthand = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((given) => (typeof given === 'string' ? (parseEntity(given) ?? given) : given), schema);
const Members = z.record(z.string(), z.unknown());

const CaseFile = z.strictObject({
  policies: z.union([z.string(), z.array(z.string())]).default([]),
  entities: z.string().optional(),
  schema: z.string().optional(),
  modes: Modes.partial().optional(),
  cases: z
    .array(
      z.strictObject({
        name: z.coerce.string().optional(),
        principal: shorthand(DecisionRequest.shape.principal.unwrap()).default({ type: 'Client', id: 'anyone' }),
        action: DecisionRequest.shape.action,
        resource: shorthand(DecisionRequest.shape.resource),
        context: Members.optional(),
        facts: z.looseObject({ admission: z.string().default('admitted') }).optional(),
        claims: Members.optional(),
        expect: Outcome,
        reasons: z.array(z.string()).optional(),
        warnings: z.array(z.string()).optional(),
      }),
    )
    .min(1),
});

export interface CaseResult {
  file: string;
  name: string;
  passed: boolean;
  expected: string;
  outcome: string;
  reasons: Reason[];
  warnings: Reason[];
}

async function readSet(files: SetFiles, name: string): Promise<SetDefinition> {
  const set = { ...(await readSetFiles(files)), name, scope: 'workspace' as const };
  const errors = checkSet(set, { warns: false }).problems.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new CapstanError('invalid_policy', describeProblems(files, errors)[0] ?? '');
  return set;
}

const idsOf = (reasons: Reason[]): string =>
  reasons
    .map(({ policyId }) => policyId)
    .sort()
    .join(', ');

/** Runs a file of cases on this machine. Policy files that are given replace those that it names. */
export async function runCases(
  file: string,
  given: string[],
  overrides: Omit<SetFiles, 'file'>,
): Promise<CaseResult[]> {
  const { cases, modes, ...named } = await readYamlFile(file, CaseFile);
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
  const rulebook = new Rulebook({ sets, modes: { ...NO_MODES, ...modes } });

  return cases.map(
    ({ name, facts, claims, expect, reasons: wantedReasons, warnings: wantedWarnings, ...request }, at) => {
      const hearing = rulebook.hear(request, facts);
      Object.assign(hearing.claims, claims);
      const { outcome, reasons, warnings } = hearing.rule();
      const [because, warned] = [wantedReasons, wantedWarnings].map((ids) => ids?.toSorted().join(', '));
      const passed =
        outcome === expect &&
        (because ?? idsOf(reasons)) === idsOf(reasons) &&
        (warned ?? idsOf(warnings)) === idsOf(warnings);
      const expected = `${expect}${because === undefined ? '' : ` by ${because}`}${warned === undefined ? '' : `, with warnings [${warned}]`}`;
      return { file, name: name ?? `case ${at + 1}`, passed, expected, outcome, reasons, warnings };
    },
  );
}
