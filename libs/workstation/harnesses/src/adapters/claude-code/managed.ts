import { globOf, starred, type Forbidden } from '../../deny-patterns.js';
import { commandLine, gatewayPatterns, gitMarketplaces, type ManagedLayout } from '../../managed.js';

const file = 'managed-settings.json';
// A user's own key would be sent in place of the helper's, and a cloud provider has an address of its own.
const CLEARED = [
  'ANTHROPIC_API_KEY',
  'ANTHROPIC_AUTH_TOKEN',
  'CLAUDE_CODE_USE_BEDROCK',
  'CLAUDE_CODE_USE_FOUNDRY',
  'CLAUDE_CODE_USE_VERTEX',
];

function ruleOf(forbidden: Forbidden, all: Forbidden[]): string | undefined {
  if (forbidden.action.endsWith('_file')) {
    // An absolute path starts with two slashes.
    const glob = globOf(forbidden, all)?.replace(/^\//, '//');
    return glob && `${forbidden.action === 'read_file' ? 'Read' : 'Edit'}(${glob})`;
  }
  const text = starred(forbidden);
  if (forbidden.action === 'fetch_url') {
    // A domain rule covers every scheme and port, so the pattern must too.
    const host = /^\*(?::\/\/)?((?:[a-z\d-]+\.)+[a-z]+)\*$/.exec(text ?? '')?.[1];
    return host && `WebFetch(domain:${host})`;
  }
  // `x:*` and `x *` would also match `x` alone.
  return text && `Bash(${text.replace(/[ :]\*$/, '$&*')})`;
}

export const claudeCodeManaged: ManagedLayout = {
  folder: { linux: '/etc/claude-code', macos: '/Library/Application Support/ClaudeCode' },
  hookFile: file,
  settings: (rollout) => [
    // Another hook could rewrite a call that Capstan has allowed.
    { file, key: ['allowManagedHooksOnly'], value: true },
    { file, key: ['disableAllHooks'], value: false },
    {
      file,
      key: ['strictKnownMarketplaces'],
      items: [
        ...gitMarketplaces(rollout),
        ...rollout.registries.map((url) => ({ source: 'url', url: `${url}/marketplace.json` })),
      ],
    },
    { file, key: ['allowManagedMcpServersOnly'], value: true },
    { file, key: ['allowedMcpServers'], items: gatewayPatterns(rollout) },
  ],
  denyRules(forbidden, all) {
    const rule = ruleOf(forbidden, all);
    return rule ? [{ file, key: ['permissions', 'deny'], items: [rule] }] : [];
  },
  sandbox: {
    settings: [
      { file, key: ['sandbox', 'enabled'], value: true },
      { file, key: ['sandbox', 'allowUnsandboxedCommands'], unlessSet: false },
      // Otherwise turning the sandbox on would take away the user's prompts.
      { file, key: ['sandbox', 'autoAllowBashIfSandboxed'], unlessSet: false },
    ],
    needs: { programs: ['bwrap', 'socat'], otherwise: 'runs commands without its sandbox' },
  },
  modelProxy: {
    providers: ['anthropic'],
    settings: ({ proxies: [{ url }], keyHelper }) => [
      { file, key: ['apiKeyHelper'], value: commandLine(keyHelper) },
      { file, key: ['env', 'ANTHROPIC_BASE_URL'], value: url },
      ...CLEARED.map((name) => ({ file, key: ['env', name], value: '' })),
    ],
    limits: 'Bedrock, Vertex and Foundry are switched off. A variable that selects another provider is not.',
  },
  limits:
    'It ignores all other hooks, including those that "capstan add" installs. A user can still load a plugin with --plugin-dir.',
};
