import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { SbomProject } from '@capstan/api';
import { LOCK, projectLocation } from '@capstan/install-state';
import { readTextFile, usageError } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { writeOutput } from '../output-file.js';
import { action, type Session } from '../session.js';

interface SbomOptions {
  project?: string | true;
  workspace?: boolean;
  source?: string;
  all?: boolean;
  output?: string;
}

async function projectAt(folder: string): Promise<SbomProject> {
  if (!existsSync(folder)) throw usageError(`There is no folder ${folder}.`);
  const { root } = projectLocation(resolve(folder));
  const file = join(root, LOCK);
  if (!existsSync(file))
    throw usageError(
      `There is no ${LOCK} in ${root}. Run "capstan install" there, or name a capability or --workspace.`,
    );
  const { parseLock } = await import('@capstan/installer');
  return { name: printable(basename(root)) || 'project', capabilities: parseLock(file, await readTextFile(file)) };
}

async function sbom(
  session: Session,
  ref: string | undefined,
  { project, workspace, source, all, output }: SbomOptions,
): Promise<void> {
  const isWorkspace = (workspace ?? source ?? all) !== undefined;
  if ([ref !== undefined, project !== undefined, isWorkspace].filter(Boolean).length > 1)
    throw usageError('Give only one of a capability, --project and --workspace.');
  const { body } = await session.client.sbom(
    ref !== undefined
      ? { ref }
      : isWorkspace
        ? { source, all }
        : { project: await projectAt(typeof project === 'string' ? project : '.') },
  );
  await writeOutput(session, output, (body ?? []) as AsyncIterable<Uint8Array>);
}

export function addSbomCommand(program: Command): void {
  program
    .command('sbom [ref]')
    .description('write a CycloneDX bill of materials for a capability, a project or the workspace')
    .option('--project [folder]', "for a project's lock file; the default, in the working folder")
    .option('--workspace', 'for the served version of every capability')
    .option('--source <name>', 'for the workspace, but only this source')
    .option('--all', 'for the workspace, with what is not admitted')
    .option('-o, --output <file>', 'write to a file instead of standard output')
    .action(action(sbom));
}
