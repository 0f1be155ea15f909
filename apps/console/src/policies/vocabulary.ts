export const ACTIONS = [
  'call_tool',
  'run_command',
  'read_file',
  'write_file',
  'fetch_url',
  'get_prompt',
  'read_resource',
  'return_result',
  'install',
  'admit',
  'review_span',
];
export const PRINCIPAL_TYPES = ['Client', 'THVGroup'];
export const RESOURCE_TYPES = ['Tool', 'MCP', 'Command', 'File', 'Url', 'Prompt', 'Resource', 'Capability', 'Source'];

export const PATHS = [
  ...'command path url cwd content arguments hazards shell.commands shell.subcommands shell.flags shell.hosts shell.reads shell.writes shell.deletes shell.elevated claims.secrets claims.personalData claims.injection scan.critical scan.high scan.medium scan.complete'
    .split(' ')
    .map((name) => `context.${name}`),
  ...'name server admission kind namespace source version stage tags readOnlyHint destructiveHint openWorldHint'
    .split(' ')
    .map((name) => `resource.${name}`),
  ...'claim_sub claim_roles claim_groups owner stage trust tier overdueObligations delegation.person delegation.depth'
    .split(' ')
    .map((name) => `principal.${name}`),
];

export const EFFECTS = {
  permit: 'Allow',
  forbid: 'Deny',
  approve: 'Hold for approval',
  warn: 'Allow, and warn',
} as const;
