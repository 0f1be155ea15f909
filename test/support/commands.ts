import { packagePath } from '@capstan/locations';
import type { Command } from 'commander';

// By its path, since nothing may depend on the CLI as a library.
const { createProgram } = (await import(packagePath('apps/cli/src/program.ts'))) as { createProgram: () => Command };

export function allCommands(command = createProgram(), lead = ''): { name: string; command: Command }[] {
  const name = lead + command.name();
  return [{ name, command }, ...command.commands.flatMap((child) => allCommands(child, `${name} `))];
}
