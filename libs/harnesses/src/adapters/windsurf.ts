import { files, folders, hooks, servers, type Harness } from '../harness.js';

const USER = '~/.codeium/windsurf';

export const windsurf: Harness = {
  id: 'windsurf',
  loadsFrom: [
    ...folders('.windsurf/skills', `${USER}/skills`, '.devin/skills', '~/.config/devin/skills'),
    ...files('agent', '.devin/agents', '~/.config/devin/agents'),
    ...files('command', '.windsurf/workflows', `${USER}/global_workflows`),
    ...files('rule', '.windsurf/rules', `${USER}/memories/global_rules.md`),
    ...servers('mcpServers', `${USER}/mcp_config.json`, '.devin/mcp_config.json', '~/.config/devin/mcp_config.json'),
    ...hooks(
      'hooks',
      '.windsurf/hooks.json',
      `${USER}/hooks.json`,
      '/etc/windsurf/hooks.json',
      '~/.config/devin/config.json',
    ),
    ...hooks(undefined, '.devin/hooks.v1.json'),
  ],
};
