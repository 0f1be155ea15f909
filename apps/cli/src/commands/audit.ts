import type { Command } from 'commander';
import { addProofCommands } from '../audit/proof-commands.js';
import { addQueryCommands } from '../audit/query-commands.js';

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('read, export and verify the journal');
  addQueryCommands(audit);
  addProofCommands(audit);
}
