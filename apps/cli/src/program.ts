import { packageVersion } from '@capstan/locations';
import { addServerCommands } from '@capstan/server';
import { Command } from 'commander';
import { addAdvisoryCommands } from './commands/advisory.js';
import { addAgentCommands } from './commands/agent.js';
import { addAgentSessionCommands } from './commands/agent-session.js';
import { addApplyCommand } from './commands/apply.js';
import { addApprovalCommands } from './commands/approval.js';
import { addAuditCommands } from './commands/audit.js';
import { addAuthorCommands } from './commands/author.js';
import { addCatalogCommands } from './commands/catalog.js';
import { addCompletionCommands } from './commands/completion.js';
import { addConsoleCommand } from './commands/console.js';
import { addDeadLetterCommands } from './commands/dead-letters.js';
import { addDecideCommand } from './commands/decide.js';
import { addFindingCommands } from './commands/findings.js';
import { addGatewayCommands } from './commands/gateway.js';
import { addGuardCommands } from './commands/guards.js';
import { addHookCommands } from './commands/hooks.js';
import { addInstallCommands } from './commands/install.js';
import { addAccessCommands } from './commands/access.js';
import { addKeyCommands } from './commands/key.js';
import { addLoginCommands } from './commands/login.js';
import { addObligationCommands } from './commands/obligation.js';
import { addOciCommands } from './commands/oci.js';
import { addPassportCommands } from './commands/passport.js';
import { addPolicyCommands } from './commands/policy.js';
import { addProxyCommands } from './commands/proxy.js';
import { addPublishCommands } from './commands/publish.js';
import { addRecallCommands } from './commands/recall.js';
import { addRegistryCommands } from './commands/registry.js';
import { addReviewCommands } from './commands/review.js';
import { addSbomCommand } from './commands/sbom.js';
import { addScanCommand } from './commands/scan.js';
import { addSearchCommands } from './commands/search.js';
import { addSignerCommands } from './commands/signer.js';
import { addSinkCommands } from './commands/sink.js';
import { addSourceCommands } from './commands/source.js';
import { addStatusCommand } from './commands/status.js';
import { addViolationCommand } from './commands/violations.js';
import { EXAMPLES } from './examples.js';

const GROUPS = {
  'Use capabilities:': [
    addLoginCommands,
    addConsoleCommand,
    addSearchCommands,
    addCatalogCommands,
    addInstallCommands,
    addHookCommands,
    addCompletionCommands,
  ],
  'Write and publish them:': [addAuthorCommands, addScanCommand, addPublishCommands, addOciCommands],
  'Govern the catalog:': [
    addSourceCommands,
    addSignerCommands,
    addReviewCommands,
    addFindingCommands,
    addAdvisoryCommands,
    addSbomCommand,
    addRecallCommands,
    addRegistryCommands,
  ],
  'Govern what agents do:': [
    addPolicyCommands,
    addDecideCommand,
    addApprovalCommands,
    addAgentSessionCommands,
    addGuardCommands,
    addGatewayCommands,
    addProxyCommands,
  ],
  'Hold agents to account:': [addAgentCommands, addPassportCommands, addObligationCommands, addViolationCommand],
  'Prove what happened:': [addAuditCommands, addSinkCommands],
  'Run the server:': [
    addServerCommands,
    addStatusCommand,
    addApplyCommand,
    addKeyCommands,
    addAccessCommands,
    addDeadLetterCommands,
  ],
};

const FOOTER = `

Commands find the server through CAPSTAN_URL and CAPSTAN_TOKEN, else "capstan login", else the data directory.
Exit codes: 0 done, 1 refused or findings, 2 wrong usage, 3 server unreachable.`;

const examplesText = (examples: string[]): string =>
  `\nExamples:\n${examples.map((example) => `  capstan ${example}`).join('\n')}`;

export function createProgram(): Command {
  const program = new Command('capstan')
    .description('The control plane for what AI agents may load and do.')
    .version(packageVersion())
    .option('--json', 'print only JSON on standard output')
    .option('--data-dir <directory>', "the local server's data directory")
    .configureHelp({ showGlobalOptions: true })
    .addHelpText(
      'after',
      examplesText(['up', 'source', 'search', 'add'].flatMap((name) => EXAMPLES[name]?.[0] ?? [])) + FOOTER,
    )
    .exitOverride();

  for (const [heading, group] of Object.entries(GROUPS))
    for (const addCommands of group) addCommands(program.commandsGroup(heading));
  for (const command of program.commands) command.addHelpText('after', examplesText(EXAMPLES[command.name()] ?? []));
  // Add the help command last, or every subcommand would inherit it with this heading.
  program.commandsGroup('Use capabilities:').helpCommand(true);
  return program;
}
