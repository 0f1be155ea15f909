import { files, folders, inBoth, servers, type Harness } from '../harness.js';

const own = (path: string): string[] => [`.opencode/${path}`, `~/.config/opencode/${path}`];

export const opencode: Harness = {
  id: 'opencode',
  loadsFrom: [
    ...folders(...own('skills'), ...inBoth('.agents/skills', '.claude/skills')),
    ...files('agent', ...own('agents')),
    ...files('command', ...own('commands')),
    ...files('rule', 'AGENTS.md', '~/.config/opencode/AGENTS.md'),
    ...files('hook', ...own('plugins')),
    ...servers('mcp', 'opencode.json', 'opencode.jsonc', '~/.config/opencode/opencode.json'),
  ],
};
