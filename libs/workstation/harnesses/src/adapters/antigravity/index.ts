import { files, folders, hooks, servers, type Harness } from '../../harness.js';
import { membersIn, textIn, useOf } from '../../dialect.js';
import { both, described, named, nestedItem, sameEvents, triggered, withUrlAs, type Paths } from '../../layout.js';
import { tools } from './tools.js';

const own = (path: string): string[] => [`.agents/${path}`, `~/.gemini/config/${path}`];

const ownPlace = (path: string): Paths => both(`.agents/${path}`, `.gemini/config/${path}`);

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
  markerPaths: ['.agent', '.agents/rules', '.agents/workflows', '.gemini/antigravity', '.gemini/antigravity-cli'],
  tools,
  hookFiles: ['.agents/hooks.json', '.gemini/config/hooks.json'],
  layout: {
    skill: [ownPlace('skills'), { user: '.gemini/antigravity-cli/skills' }],
    agent: { ...ownPlace('agents/{name}.md'), fields: named },
    command: { project: '.agents/workflows/{name}.md', fields: described },
    rule: { ...ownPlace('rules/{name}.md'), fields: triggered, maxBytes: 24_000 },
    servers: [{ ...ownPlace('mcp_config.json'), key: 'mcpServers', entry: (server) => withUrlAs('serverUrl', server) }],
    hooks: {
      ...ownPlace('hooks.json'),
      key: 'capstan',
      events: sameEvents('PreToolUse', 'PostToolUse'),
      tools: { Bash: 'run_command', Read: 'view_file', Write: 'write_to_file', Edit: 'replace_file_content' },
      item: nestedItem,
      capstanEvents: [['PreToolUse', '*']],
    },
  },
  dialect: {
    read({ toolCall, workspacePaths, conversationId }) {
      const { name, args } = membersIn(toolCall);
      return { cwd: textIn([workspacePaths].flat()[0]), use: useOf(name, args), session: textIn(conversationId) };
    },
    // An answer must have a decision and no other member. `auto_approve` is the one that skips the prompt.
    pass: { json: { decision: 'allow' } },
    deny: (reason) => ({ json: { decision: 'deny', reason } }),
  },
};
