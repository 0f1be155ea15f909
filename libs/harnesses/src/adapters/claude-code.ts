import { files, folders, hooks, inBoth, servers, type Harness } from '../harness.js';

export const claudeCode: Harness = {
  id: 'claude-code',
  loadsFrom: [
    ...folders(...inBoth('.claude/skills'), '~/.claude/plugins/cache'),
    ...files('agent', ...inBoth('.claude/agents')),
    ...files('command', ...inBoth('.claude/commands')),
    ...files('rule', ...inBoth('.claude/rules', '.claude/CLAUDE.md'), 'CLAUDE.md'),
    ...files('hook', ...inBoth('.claude/hooks')),
    ...servers('mcpServers', '.mcp.json', '~/.claude.json', '/etc/claude-code/managed-mcp.json'),
    ...hooks(
      'hooks',
      ...inBoth('.claude/settings.json'),
      '.claude/settings.local.json',
      '/etc/claude-code/managed-settings.json',
    ),
  ],
};
