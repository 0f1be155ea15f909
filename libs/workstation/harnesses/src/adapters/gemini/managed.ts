import type { Forbidden } from '../../deny-patterns.js';
import { loginScript, type ManagedLayout, type ManagedSetting } from '../../managed.js';

const file = 'settings.json';
// Any text within one argument. Gemini skips a rule that repeats a group.
const ANY = '[^\\x00]*';

const denying = (rule: object, denyMessage: string): ManagedSetting => ({
  file: 'policies/capstan.toml',
  key: ['rule'],
  items: [{ ...rule, decision: 'deny', priority: 999, denyMessage }],
});

/** Gemini matches a regular expression against a call's arguments as JSON, with a NUL before and after each one. */
function argumentPattern(name: string, { like }: Forbidden): string {
  const parts = like.map((part) =>
    JSON.stringify(part)
      .slice(1, -1)
      .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'),
  );
  const text = parts.join(ANY);
  const pattern =
    name === 'command'
      ? text
      : // The model may give a path relative to the project.
        text
          .replace(`${ANY}/`, (start, at: number) => (at === 0 ? `(?:|${start})` : start))
          .replace(/^~\//, '(?:~|/root|/(?:home|Users)/[^/"]+)/');
  return `\\x00"${name}":"${pattern}"\\x00`;
}

export const geminiManaged: ManagedLayout = {
  folder: { linux: '/etc/gemini-cli', macos: '/Library/Application Support/GeminiCli' },
  hookFile: file,
  settings: ({ gateways, hasOAuth }) => [
    { file, key: ['hooksConfig', 'enabled'], value: true },
    // Capstan serves no extensions, and an empty list would allow them all.
    { file, key: ['security', 'allowedExtensions'], unlessSet: ['^$'] },
    // An empty list would allow every server.
    { file, key: ['mcp', 'allowed'], items: gateways.length > 0 ? gateways.map(({ name }) => name) : ['capstan'] },
    // Servers are allowed by name. Defining them here keeps a user from giving that name to another.
    ...gateways.map(({ name, url }) => ({
      file,
      key: ['mcpServers', name],
      value: { httpUrl: url, ...(!hasOAuth && { headers: { Authorization: 'Bearer ${CAPSTAN_TOKEN}' } }) },
    })),
    ...(gateways.length > 0 ? [] : [denying({ toolName: '*', mcpName: 'capstan' }, 'Capstan has no gateway.')]),
  ],
  denyRules(forbidden) {
    const { action, policyId } = forbidden;
    if (action === 'fetch_url') return [];
    const toolName = {
      run_command: ['run_shell_command'],
      read_file: ['read_file'],
      write_file: ['write_file', 'replace'],
    }[action];
    const argsPattern = argumentPattern(action === 'run_command' ? 'command' : 'file_path', forbidden);
    return [denying({ toolName, argsPattern }, `Capstan's policy ${policyId} forbids this.`)];
  },
  sandbox: {
    settings: [{ file, key: ['security', 'toolSandboxing'], value: true }],
    needs: { programs: ['bwrap'], otherwise: 'can run no command' },
  },
  modelProxy: {
    providers: ['gemini'],
    // A Google sign-in would use another address.
    settings: () =>
      ['selectedType', 'enforcedType'].map((name) => ({
        file,
        key: ['security', 'auth', name],
        value: 'gemini-api-key',
      })),
    files: ({ proxies: [{ url }] }) => [loginScript('gemini', { GOOGLE_GEMINI_BASE_URL: url })],
    limits:
      'It has no setting for a model proxy, so /etc/profile.d sets its variable, which a user can unset. It has no key helper: start it with GEMINI_API_KEY=$(capstan token).',
  },
  limits:
    'A user can switch the hook off with hooksConfig.disabled, and it does not run in a folder that is not trusted. It allows gateways by name, so run this again when you add one.',
};
