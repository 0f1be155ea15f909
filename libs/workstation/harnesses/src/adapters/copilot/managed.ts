import { fixedPathOf } from '../../deny-patterns.js';
import { commandLine, gatewayPatterns, gitMarketplaces, loginScript, type ManagedLayout } from '../../managed.js';

const file = 'managed-settings.json';

export const copilotManaged: ManagedLayout = {
  folder: { linux: '/etc/github-copilot', macos: '/Library/Application Support/GitHubCopilot' },
  hookFile: '/etc/github-copilot/policy.d/capstan.json',
  settings: (rollout) => [
    { file, key: ['strictKnownMarketplaces'], items: gitMarketplaces(rollout) },
    { file, key: ['allowedMcpServers'], items: gatewayPatterns(rollout) },
  ],
  // Not `permissions.deny`: with one rule there, Copilot asks before every other call, and can do nothing headless.
  denyRules(forbidden, all) {
    const path = forbidden.action === 'read_file' && fixedPathOf(forbidden, all);
    return path ? [{ file, key: ['sandbox', 'userPolicy', 'filesystem', 'deniedPaths'], items: [path] }] : [];
  },
  sandbox: {
    settings: [
      { file, key: ['sandbox', 'enabled'], value: true },
      { file, key: ['sandbox', 'allowBypass'], unlessSet: false },
    ],
    needs: { programs: ['bwrap', 'slirp4netns', 'iptables'], otherwise: 'can run no command' },
    holdsFileRules: true,
  },
  modelProxy: {
    providers: ['openai', 'anthropic'],
    files: ({ proxies: [{ provider, url }], keyHelper }) => [
      loginScript('copilot', {
        COPILOT_PROVIDER_TYPE: provider,
        COPILOT_PROVIDER_BASE_URL: provider === 'openai' ? `${url}/v1` : url,
        COPILOT_PROVIDER_API_KEY_COMMAND: commandLine(keyHelper),
      }),
    ],
    limits:
      'It has no setting for a model proxy, so /etc/profile.d sets its variables, which a user can unset. Each user names a model, with COPILOT_MODEL or --model.',
  },
  limits: 'The hook is for the CLI, not VS Code. A call runs if the hook times out.',
};
