import { files, folders, hooks, servers, type Harness } from '../harness.js';

const own = (path: string): string[] => [`.agents/${path}`, `~/.gemini/config/${path}`];

export const antigravity: Harness = {
  id: 'antigravity',
  loadsFrom: [
    ...folders(...own('skills'), '.agent/skills', '~/.gemini/antigravity-cli/skills'),
    ...files('agent', ...own('agents')),
    ...files('command', '.agents/workflows'),
    ...files('rule', ...own('rules'), 'AGENTS.md', 'GEMINI.md', '~/.gemini/AGENTS.md', '~/.gemini/GEMINI.md'),
    ...servers('mcpServers', ...own('mcp_config.json')),
    ...hooks(undefined, ...own('hooks.json')),
  ],
};
