import { fixedPathOf, leadingWordsOf } from '../../deny-patterns.js';
import { gitMarketplaces, type ManagedLayout } from '../../managed.js';

const file = 'requirements.toml';

export const codexManaged: ManagedLayout = {
  folder: { linux: '/etc/codex', macos: '/etc/codex' },
  hookFile: file,
  settings: (rollout) => [
    // Another hook could rewrite a call that Capstan has allowed.
    { file, key: ['allow_managed_hooks_only'], value: true },
    { file, key: ['features', 'hooks'], value: true },
    { file, key: ['marketplaces', 'restrict_to_allowed_sources'], value: true },
    ...gitMarketplaces(rollout).map((value, at) => ({
      file,
      key: ['marketplaces', 'allowed_sources', `capstan-${at + 1}`],
      value,
    })),
    // Even an empty table keeps other servers out.
    { file, key: ['mcp_servers'], unlessSet: {} },
    ...rollout.gateways.map(({ name, url }) => ({ file, key: ['mcp_servers', name], value: { identity: { url } } })),
  ],
  denyRules(forbidden, all) {
    if (forbidden.action === 'read_file') {
      // Before each command, Codex would search the disk for what a wildcard matches.
      const path = fixedPathOf(forbidden, all);
      return path ? [{ file, key: ['permissions', 'filesystem', 'deny_read'], items: [path] }] : [];
    }
    const pattern = forbidden.action === 'run_command' && leadingWordsOf(forbidden)?.map((token) => ({ token }));
    const justification = `Capstan's policy ${forbidden.policyId} forbids this.`;
    return pattern
      ? [{ file, key: ['rules', 'prefix_rules'], items: [{ pattern, decision: 'forbidden', justification }] }]
      : [];
  },
  sandbox: {
    settings: [{ file, key: ['allowed_sandbox_modes'], unlessSet: ['read-only', 'workspace-write'] }],
    holdsFileRules: true,
  },
  modelProxy: {
    providers: ['openai'],
    settings: ({ proxies: [{ url }], keyHelper: [command, ...args] }) => [
      { file, key: ['model_provider'], value: 'capstan' },
      {
        file,
        key: ['model_providers', 'capstan'],
        value: { name: 'Capstan', base_url: `${url}/v1`, wire_api: 'responses', auth: { command, args } },
      },
    ],
    limits: 'The proxy refuses its code mode, in which the model calls tools from JavaScript.',
  },
  limits:
    'It ignores all other hooks, including those that "capstan add" installs. It allows gateways by name, so run this again when you add one. Its sandbox needs user namespaces on Linux.',
};
