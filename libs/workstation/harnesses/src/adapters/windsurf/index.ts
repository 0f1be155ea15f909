import { files, folders, hooks, servers, type Harness } from '../../harness.js';
import { membersIn, textIn, useOf } from '../../dialect.js';
import { both, described, respelled, sameEvents, triggered, withUrlAs } from '../../layout.js';
import { tools } from './tools.js';

const USER = '~/.codeium/windsurf';

/**
 * Windsurf has an event for each kind of action, in place of matchers. Each is listed with Claude Code's tools for it.
 */
const ACTION_EVENTS = [
  ['run_command', 'Bash'],
  ['read_code', 'Read'],
  ['write_code', 'Write', 'Edit'],
  ['mcp_tool_use', 'mcp__'],
] as const;
const eventsOf =
  (when: string) =>
  (matcher: string): string[] =>
    ACTION_EVENTS.filter(
      ([, ...tools]) => /^\.?\*?$/.test(matcher) || tools.some((tool) => matcher.includes(tool)),
    ).map(([action]) => `${when}_${action}`);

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
  markerPaths: ['.windsurf', '.windsurfrules', '.codeium/windsurf'],
  tools,
  hookFiles: [
    '.windsurf/hooks.json',
    '.codeium/windsurf/hooks.json',
    '/etc/windsurf/',
    'Application Support/Windsurf/hooks.json',
  ],
  layout: {
    skill: [both('.windsurf/skills', '.codeium/windsurf/skills')],
    command: {
      ...both('.windsurf/workflows/{name}.md', '.codeium/windsurf/global_workflows/{name}.md'),
      fields: described,
    },
    rule: { ...both('.windsurf/rules/{name}.md', '.codeium/windsurf/memories/global_rules.md'), fields: triggered },
    servers: [
      {
        user: '.codeium/windsurf/mcp_config.json',
        key: 'mcpServers',
        entry: (server) => respelled(withUrlAs('serverUrl', server), '${env:NAME}'),
      },
    ],
    hooks: {
      ...both('.windsurf/hooks.json', '.codeium/windsurf/hooks.json'),
      key: 'hooks',
      events: {
        PreToolUse: eventsOf('pre'),
        PostToolUse: eventsOf('post'),
        UserPromptSubmit: 'pre_user_prompt',
        ...sameEvents(...eventsOf('pre')(''), ...eventsOf('post')('')),
      },
      item: ({ command }) => ({ command, show_output: true }),
      capstanEvents: eventsOf('pre')('').map((event) => [event]),
    },
  },
  dialect: {
    read({ agent_action_name: event, tool_info: given, trajectory_id: session }) {
      const info = membersIn(given);
      const tool = ACTION_EVENTS.find(([action]) => event === `pre_${action}`)?.[1];
      return {
        cwd: textIn(info.cwd),
        session: textIn(session),
        use:
          tool === 'mcp__'
            ? useOf(info.mcp_tool_name, info.mcp_tool_arguments, info.mcp_server_name ?? 'unnamed')
            : useOf(tool, info),
      };
    },
    pass: {},
    deny: (stderr) => ({ stderr, exitCode: 2 }),
  },
};
