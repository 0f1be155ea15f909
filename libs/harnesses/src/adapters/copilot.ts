import { files, folders, hooks, inBoth, servers, type Harness } from '../harness.js';

export const copilot: Harness = {
  id: 'copilot',
  loadsFrom: [
    ...folders('.github/skills', '~/.copilot/skills', ...inBoth('.agents/skills', '.claude/skills')),
    ...files('agent', '.github/agents', '~/.copilot/agents'),
    ...files('command', '.github/prompts'),
    ...files(
      'rule',
      '.github/copilot-instructions.md',
      '.github/instructions',
      'AGENTS.md',
      '~/.copilot/copilot-instructions.md',
      '~/.copilot/instructions',
    ),
    ...files('hook', '.github/hooks', '~/.copilot/hooks'),
    ...servers('mcpServers', '.mcp.json', '.github/mcp.json', '~/.copilot/mcp-config.json'),
    ...servers('servers', '.vscode/mcp.json'),
    ...hooks('hooks', '.claude/settings.json'),
  ],
};
