import { files, folders, hooks, inBoth, servers, type Harness } from '../harness.js';

export const codex: Harness = {
  id: 'codex',
  loadsFrom: [
    ...folders(...inBoth('.agents/skills'), '/etc/codex/skills'),
    ...files('agent', ...inBoth('.codex/agents')),
    ...files('command', '~/.codex/prompts'),
    ...files('rule', 'AGENTS.md', '~/.codex/AGENTS.md'),
    ...servers('mcp_servers', ...inBoth('.codex/config.toml')),
    ...hooks('hooks', ...inBoth('.codex/hooks.json', '.codex/config.toml')),
  ],
};
