import { files, folders, hooks, inBoth, servers, type Harness } from '../harness.js';

const SETTINGS = [...inBoth('.gemini/settings.json'), '/etc/gemini-cli/settings.json'];

export const gemini: Harness = {
  id: 'gemini',
  loadsFrom: [
    ...folders(...inBoth('.gemini/skills', '.agents/skills')),
    ...files('agent', ...inBoth('.gemini/agents')),
    ...files('command', ...inBoth('.gemini/commands')),
    ...files('rule', 'GEMINI.md', '~/.gemini/GEMINI.md'),
    ...servers('mcpServers', ...SETTINGS),
    ...hooks('hooks', ...SETTINGS),
  ],
};
