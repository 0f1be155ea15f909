import { starred } from '../../deny-patterns.js';
import type { ManagedLayout, ProxyRollout } from '../../managed.js';
import { proxyPluginSource } from './proxy-plugin.js';

const file = 'opencode.json';
// Under a plain name, these rules would replace a user's own `"bash": "ask"` rather than follow it.
const PERMISSIONS = { run_command: 'bash*', read_file: 'read*', write_file: 'edit*' };
const PROVIDERS = {
  anthropic: ['anthropic', '/v1'],
  openai: ['openai', '/v1'],
  gemini: ['google', '/v1beta'],
} as const;
const PROXY_PLUGIN = 'capstan-model-proxy.js';

/** The base URL of each proxy, by OpenCode's name for its provider. */
const urlsOf = ({ proxies }: ProxyRollout): Record<string, string> =>
  Object.fromEntries(proxies.map(({ provider, url }) => [PROVIDERS[provider][0], url + PROVIDERS[provider][1]]));

export const opencodeManaged: ManagedLayout = {
  folder: { linux: '/etc/opencode', macos: '/Library/Application Support/opencode' },
  hookFile: 'capstan.js',
  settings: (_, folder) => [{ file, key: ['plugin'], items: [`file://${encodeURI(folder)}/capstan.js`] }],
  denyRules(forbidden) {
    const [{ action }, text] = [forbidden, starred(forbidden)];
    // Paths are matched relative to the project, so only a pattern that may start anywhere keeps its meaning.
    if (action === 'fetch_url' || text === undefined || (action !== 'run_command' && !text.startsWith('*'))) return [];
    // `x *` would also match `x` alone.
    const patterns = action === 'run_command' ? [text.replace(/ \*$/, ' ?*')] : [text, text.replace(/^\*\//, '')];
    return patterns.map((pattern) => ({ file, key: ['permission', PERMISSIONS[action], pattern], value: 'deny' }));
  },
  modelProxy: {
    providers: ['anthropic', 'openai', 'gemini'],
    settings: (rollout) => [
      { file, key: ['enabled_providers'], value: Object.keys(urlsOf(rollout)) },
      { file, key: ['plugin'], items: [`file://${encodeURI(rollout.folder)}/${PROXY_PLUGIN}`] },
      ...Object.entries(urlsOf(rollout)).flatMap(([id, value]) => [
        { file, key: ['provider', id, 'options', 'baseURL'], value },
        // It offers no provider without a key. The plugin puts the credential in its place.
        { file, key: ['provider', id, 'options', 'apiKey'], value: 'from-capstan-login' },
      ]),
    ],
    files: (rollout) => [
      { path: `${rollout.folder}/${PROXY_PLUGIN}`, text: proxyPluginSource(urlsOf(rollout), rollout.keyHelper) },
    ],
    limits: "A user's own plugin can send its requests past the model proxy.",
  },
  limits:
    'A user can start it with --pure, which loads no plugin. It has no sandbox, and no list of allowed MCP servers or plugins.',
};
