import type { PolicyProblem, PolicySetInput } from '@capstan/api';
import { parseJson, readTextFile, usageError } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';

export const DEFAULT_SET = 'default';

export interface SetFiles {
  file: string;
  entities?: string | undefined;
  schema?: string | undefined;
}

export const withSetFiles = (command: Command): Command =>
  command
    .option('--entities <file>', "static entities, in Cedar's JSON form")
    .option('--schema <file>', 'a Cedar schema that the policies and entities must fit');

export async function readSetFiles(
  { file, ...paths }: SetFiles,
  inlineText?: string,
): Promise<Pick<PolicySetInput, 'text' | 'entities' | 'schema'>> {
  const entities =
    paths.entities === undefined ? undefined : parseJson(await readTextFile(paths.entities), paths.entities);
  if (entities !== undefined && !Array.isArray(entities))
    throw usageError(`${paths.entities ?? ''} must hold a list of entities.`);
  return {
    text: inlineText ?? (await readTextFile(file)),
    entities: entities as unknown[] | undefined,
    schema: paths.schema === undefined ? undefined : await readTextFile(paths.schema),
  };
}

export function describeProblems(files: SetFiles, problems: readonly PolicyProblem[]): string[] {
  return problems.map(({ in: part, line, column, severity, message }) =>
    printable(
      `${files[part ?? 'file'] ?? files.file}${part === 'entities' ? '' : `:${line}:${column}`}: ${severity}: ${message}`,
    ),
  );
}
