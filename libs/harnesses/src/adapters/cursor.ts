import { files, folders, hooks, inBoth, servers, type Harness } from '../harness.js';

export const cursor: Harness = {
  id: 'cursor',
  loadsFrom: [
    ...folders(...inBoth('.cursor/skills', '.agents/skills', '.claude/skills', '.codex/skills')),
    ...files('agent', ...inBoth('.cursor/agents')),
    ...files('command', ...inBoth('.cursor/commands')),
    ...files('rule', '.cursor/rules', '.cursorrules', 'AGENTS.md'),
    ...files('hook', ...inBoth('.cursor/hooks')),
    ...servers('mcpServers', ...inBoth('.cursor/mcp.json')),
    ...hooks('hooks', ...inBoth('.cursor/hooks.json'), '/etc/cursor/hooks.json'),
  ],
};
