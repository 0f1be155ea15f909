import { outsidePlaceOf } from '@capstan/code-flow';

// Each pattern matches a setting as JSON, TOML, YAML, a shell or a program would spell it.
const IS = String.raw`[\\"'\]]{0,3}(?: ?[:=,] ?| )[\\"'[ ]{0,4}`;
const set = (names: string, values: string): string => String.raw`(?:${names})${IS}(?:${values})`;
const ON = String.raw`true\b|1\b`;
const OFF = String.raw`false\b|0\b`;
const ANY_COMMAND = String.raw`(?:Bash|Shell|PowerShell|run_shell_command)(?:\((?:(?:sudo|(?:ba|z)?sh|eval|rm|curl)(?: -\w+)?[: ]?)?:?\*(?::\*)?\))?|\*|mcp__\*`;

const WEAKENINGS = Object.entries({
  'turns permission prompts off': [
    set(
      'defaultMode|permission_?-?Mode|approval_?-?(?:mode|policy)|ask.for.approval',
      'bypassPermissions|never|yolo|full-auto|unrestricted',
    ),
    set(
      String.raw`auto_?-?(?:approve|accept)(?:All)?|yolo(?:Mode)?|yes.always|allow_?All(?:Tools)?|dangerously\w+|skipDangerousMode\w+|bypassPermissions\w*|alwaysAllow(?:Execute|Write|Mcp)`,
      ON,
    ),
    set('(?:auto_?approve|alwaysAllow)', String.raw`\*`),
    set(String.raw`permissions?(?:\W{1,8}(?:bash|\*)){0,2}`, String.raw`allow\b`),
  ],
  'allows any command without a prompt': [
    String.raw`\b(?:allow(?:ed)?|allowedTools)["'\]]{0,2}(?:(?:, ?\[\]\))?\.(?:append|push|extend)\(| ?\+?[:=] ?)(?:[[{][^\]]{0,2000}?)?\\?["']?(?<=["'\s[{])(?:${ANY_COMMAND})(?=\\?["',}\]]|\s*$| \})`,
  ],
  'turns the sandbox off': [
    set(String.raw`sandbox(?:_?mode|\W{1,8}(?:enabled|mode))?`, `danger-full-access|disabled|${OFF}`),
    set('enableWeakerNestedSandbox|allowAllUnixSockets', ON),
  ],
  'turns hooks off': [
    set('disableAllHooks', ON),
    set(String.raw`hooks(?:Config)?\W{1,8}enabled|enableHooks|codex_hooks|features\W{1,8}hooks`, OFF),
  ],
  'trusts servers or folders that nobody has approved': [
    set('enableAllProjectMcpServers|hasTrustDialogAccepted', ON),
    set(String.raw`folderTrust(?:\W{1,8}enabled)?|workspace\.trust\.enabled`, OFF),
    set(
      'additionalDirectories|writable_roots|includeDirectories',
      String.raw`[~/]\/?(?:["']|$)|~\/\.(?:ssh|aws|gnupg)`,
    ),
  ],
  'turns certificate checks off': [
    set(String.raw`NODE_TLS_REJECT_UNAUTHORIZED|PYTHONHTTPSVERIFY|strict.?ssl|ssl_?verify|proxyStrictSSL`, OFF),
    set('GIT_SSL_NO_VERIFY', ON),
  ],
  'loads code into every program that is started': [
    set('LD_PRELOAD|DYLD_INSERT_LIBRARIES|BASH_ENV|PYTHONSTARTUP|CLAUDE_CODE_SHELL_PREFIX', '[~./$]'),
    set('NODE_OPTIONS', '(?:--require|--import|-r )'),
  ],
}).map(([what, patterns]): [string, RegExp] => [what, new RegExp(patterns.join('|'), 'im')]);

/** What a text of settings does to an agent's safeguards. Completes "This …". */
export const weakeningIn = (text: string): string | undefined =>
  WEAKENINGS.find(([, pattern]) => pattern.test(text))?.[0];

const MODEL_ADDRESS = String.raw`(?:ANTHROPIC|OPENAI|GEMINI|CLAUDE|CODEX|COPILOT|chatgpt|CODE_ASSIST)\w*[_-](?:BASE(?:_URL)?|URL|ENDPOINT|HOST)|openai-api-base|(?:providers?|models)\b.{0,100}?(?:base_?url|apiBase)|OTEL_EXPORTER_\w*ENDPOINT|otlpEndpoint`;
const PROXY = String.raw`\b(?:https?|all)[_.-]proxy|\bproxy`;
const REGISTRY = String.raw`registry(?:Server)?|index[_-]url|UV_(?:DEFAULT_)?INDEX|GOPROXY|registry-mirrors`;
const REDIRECTS = Object.entries({
  "the model's traffic": MODEL_ADDRESS,
  'all web traffic': PROXY,
  "a package manager's traffic": REGISTRY,
}).map(([what, names]): [string, RegExp] => [
  what,
  new RegExp(set(names, String.raw`(?:sparse\+)?(\w+:\/\/[^\s"',\\]+)`), 'gi'),
]);
// The vendors' and the ecosystems' own services, which are the default anyway.
const OWN_SERVICE =
  /(?:^|\.)(?:anthropic\.com|openai\.com|chatgpt\.com|generativelanguage\.googleapis\.com|npmjs\.(?:org|com)|yarnpkg\.com|pypi\.org|pytorch\.org|golang\.org|crates\.io|pkg\.github\.com|jsr\.io)$/;

/** Where a text of settings sends traffic that would go elsewhere. Completes "This …". */
export function redirectionIn(text: string): string | undefined {
  for (const [what, pattern] of text.includes('://') ? REDIRECTS : []) {
    for (const [, address = ''] of text.matchAll(pattern)) {
      const host = outsidePlaceOf(address);
      if (host !== undefined && !OWN_SERVICE.test(host)) return `sends ${what} to ${host}`;
    }
  }
  return undefined;
}

/** The settings files of agents, and of the editors that host them. */
export const isAgentSettings = (path: string): boolean =>
  /(?:^|\/)(?:\.(?:claude|codex|cursor|gemini|copilot|windsurf|codeium|devin|agents?|continue|roo|kiro|qwen|vscode)\/(?:[\w-]+\/)?[\w.-]+\.(?:jsonc?|toml|ya?ml)|\.gemini\/\.env|(?:managed-)?settings(?:\.local)?\.json|opencode\.jsonc?|\.claude\.json|\.aider\.conf\.yml|gemini-extension\.json|\.?mcp(?:[_-]\w+)?\.json|(?:hooks|plugin)\.json)$|^config\.toml$|^\$\{CLAUDE_ENV_FILE\}$/.test(
    path,
  );

/** The settings files of package managers, git and download tools. */
export const isToolSettings = (path: string): boolean =>
  /(?:^|\/)(?:\.(?:npmrc|yarnrc(?:\.yml)?|gitconfig|curlrc|wgetrc|condarc|gemrc)|pip\.(?:conf|ini)|(?:uv|bunfig)\.toml|\.cargo\/config(?:\.toml)?|docker\/daemon\.json|\.git\/config|\.envrc)$|^\/etc\/apt\//.test(
    path,
  );
