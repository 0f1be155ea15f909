import { packageVersion } from '@capstan/locations';
import { Command } from 'commander';
import { addApplyCommand } from './commands/apply.js';
import { addOciCommands } from './commands/oci.js';
import { addPublishCommands } from './commands/publish.js';
import { addRegistryCommands } from './commands/registry.js';
import { addReviewCommands } from './commands/review.js';
import { addApprovalCommands } from './commands/approval.js';
import { addGuardCommands } from './commands/guards.js';
import { addAuditCommands } from './commands/audit.js';
import { addCatalogCommands } from './commands/catalog.js';
import { addDecideCommand } from './commands/decide.js';
import { addFindingCommands } from './commands/findings.js';
import { addKeyCommands } from './commands/key.js';
import { addPolicyCommands } from './commands/policy.js';
import { addScanCommand } from './commands/scan.js';
import { addGatewayCommands } from './commands/gateway.js';
import { addSearchCommands } from './commands/search.js';
import { addServerCommands } from './commands/server.js';
import { addDeadLetterCommands } from './commands/dead-letters.js';
import { addSinkCommands } from './commands/sink.js';
import { addSourceCommands } from './commands/source.js';

const EXAMPLES = `
Examples:
  capstan up --example
  capstan source add team https://git.example.com/team/skills.git --wait
  capstan search "tidy up a spreadsheet"

Commands find the server through CAPSTAN_URL and CAPSTAN_TOKEN, else through the data directory.
Exit codes: 0 done, 1 refused or findings, 2 wrong usage, 3 server unreachable.`;

export function createProgram(): Command {
  const program = new Command('capstan')
    .description('The control plane for what AI agents may load and do.')
    .version(packageVersion())
    .option('--json', 'print only JSON on standard output')
    .option('--data-dir <directory>', "the local server's data directory")
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', EXAMPLES)
    .exitOverride();

  const groups = [
    addServerCommands,
    addApplyCommand,
    addSourceCommands,
    addCatalogCommands,
    addSearchCommands,
    addPublishCommands,
    addReviewCommands,
    addRegistryCommands,
    addOciCommands,
    addScanCommand,
    addFindingCommands,
    addPolicyCommands,
    addDecideCommand,
    addApprovalCommands,
    addGuardCommands,
    addGatewayCommands,
    addKeyCommands,
    addAuditCommands,
    addSinkCommands,
    addDeadLetterCommands,
  ];
  for (const addCommands of groups) addCommands(program);
  return program;
}
