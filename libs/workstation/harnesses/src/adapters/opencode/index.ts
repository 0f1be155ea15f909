import { files, folders, inBoth, servers, type Harness } from '../../harness.js';
import { textIn, useOf } from '../../dialect.js';
import { both, described, respelled, SHARED_SKILLS, type Paths } from '../../layout.js';
import { tools } from './tools.js';

const own = (path: string): string[] => [`.opencode/${path}`, `~/.config/opencode/${path}`];

const ownPlace = (path: string): Paths => both(`.opencode/${path}`, `.config/opencode/${path}`);

/** The plugin that calls the hook. One module serves both plugin APIs: `setup` for V2, and `server` for V1. */
const source = ([
  program,
  ...args
]: string[]): string => `// Written by "capstan hooks install". It asks Capstan before every tool call.
import { execFile } from 'node:child_process';

const ask = (payload) =>
  new Promise((resolve, reject) => {
    const child = execFile(${JSON.stringify(program)}, ${JSON.stringify(args)}, { timeout: 20000 }, (error, _, stderr) =>
      error ? reject(new Error(stderr.trim() || \`Capstan's hook failed: \${error.message}\`)) : resolve(),
    );
    child.stdin.on('error', () => {}).end(JSON.stringify({ cwd: process.cwd(), ...payload }));
  });
const start = () => ask({ event: 'start' }).catch(() => {});

// A subagent has a session of its own. Its calls belong to the session that the user started.
const roots = new Map();
async function rootOf(id, sessionOf) {
  if (!roots.has(id)) {
    const { parentID } = (await sessionOf(id)) ?? {};
    roots.set(id, parentID ? await rootOf(parentID, sessionOf) : id);
  }
  return roots.get(id);
}

export default {
  id: 'capstan',
  async setup(context) {
    const sessionOf = (sessionID) => context.session?.get?.({ sessionID });
    await context.tool.hook('execute.before', async ({ tool, input, sessionID, callID }) =>
      ask({ tool, args: input, sessionID: await rootOf(sessionID, sessionOf), callID }),
    );
    await start();
  },
  async server(context) {
    const sessionOf = async (id) => (await context?.client?.session.get({ path: { id }, throwOnError: true }))?.data;
    await start();
    return {
      'tool.execute.before': async ({ tool, sessionID, callID }, { args }) =>
        ask({ tool, args, sessionID: await rootOf(sessionID, sessionOf), callID }),
      'command.execute.before': ({ command }) => ask({ event: 'prompt', prompt: '/' + command }),
    };
  },
};
`;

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
  markerPaths: ['.opencode', 'opencode.json', 'opencode.jsonc', '.config/opencode'],
  tools,
  // Other plugins and custom tools run in the same process as the hook's plugin, and `package.json` installs more.
  hookFiles: [
    ...['.opencode', '.config/opencode'].flatMap((folder) =>
      ['plugins/', 'plugin/', 'tools/', 'tool/', 'node_modules/', 'package.json', 'config.json'].map(
        (path) => `${folder}/${path}`,
      ),
    ),
    'opencode.json',
    'opencode.jsonc',
    '/etc/opencode/',
    'Application Support/opencode/',
  ],
  layout: {
    skill: [SHARED_SKILLS],
    agent: { ...ownPlace('agents/{name}.md'), fields: ({ description }) => ({ description, mode: 'subagent' }) },
    command: { ...ownPlace('commands/{name}.md'), fields: described },
    rule: { ...both('AGENTS.md', '.config/opencode/AGENTS.md'), fields: described },
    servers: [
      {
        ...both('opencode.json', '.config/opencode/opencode.json'),
        key: 'mcp',
        entry: (server) =>
          respelled(
            server.type === 'stdio'
              ? { type: 'local', command: [server.command, ...server.args], enabled: true, environment: server.env }
              : {
                  type: 'remote',
                  url: server.url,
                  enabled: true,
                  oauth: Object.keys(server.headers).length > 0 ? false : undefined,
                  headers: server.headers,
                },
            '{env:NAME}',
          ),
      },
    ],
    hookPlugin: { ...ownPlace('plugins/capstan.js'), source },
  },
  dialect: {
    read: ({ cwd, tool, args, event, prompt, sessionID, callID }) => ({
      cwd: textIn(cwd),
      use: event === 'start' || event === 'prompt' ? undefined : useOf(tool, args),
      prompt: event === 'prompt' ? (textIn(prompt) ?? '') : undefined,
      session: textIn(sessionID),
      callId: textIn(callID),
    }),
    pass: {},
    deny: (stderr) => ({ stderr, exitCode: 2 }),
  },
};
