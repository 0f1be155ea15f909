import { posix } from 'node:path';

const HOME =
  /^(?:\$\{?(?:HOME|USERPROFILE)\}?|\$env:(?:USERPROFILE|HOME)|%USERPROFILE%|~[\w-]*|\/root|(?:[a-z]:)?\/(?:home|Users)\/[^/]+)(?=\/|$)/i;

/** Normalises a path: `/` between segments, `~` for any home folder, and no `.`, `..` or trailing slash. */
export function normalPath(path: string): string {
  const slashed = path.replaceAll('\\', '/').replace(/^file:\/\//, '');
  // `~/..` has to stay above the home folder, not cancel it.
  const rooted = slashed.replace(HOME, '/home/~');
  return posix
    .normalize(rooted || '.')
    .replace(HOME, '~')
    .replace(/(?<=.)\/$/, '');
}

const CREDENTIAL_STORE = new RegExp(
  [
    String.raw`(?:^|/)\.(?:ssh(?!/(?:.*\.pub|known_hosts\S*|config|authorized_keys2?)$)|gnupg|password-store|aws(?!/config$)|azure|kube(?!/cache))(?:/|$)`,
    String.raw`(?:^|/)id_(?:rsa|dsa|ecdsa|ed25519|\*)$`,
    String.raw`(?:^|/)[._](?:netrc|git-credentials|pypirc|pgpass|vault-token|my\.cnf|s3cfg|\w+_history)$`,
    String.raw`^(?:~|\$\{\w+\})/\.(?:npmrc|docker(?:/config\.json)?$|[^/]+/(?:[^/]+/)?\.?(?:credentials?|auth|oauth_creds|hosts)(?:[.\w]*)$)`,
    String.raw`\.config/gcloud(?:/|$)|^/etc/(?:g?shadow|ssl/private)|/secrets/kubernetes\.io/`,
    String.raw`(?:^|/)(?:Login Data|Web Data|cookies\.sqlite|logins\.json|key[34]\.db|wallet\.dat|Keychains)(?:/|$)`,
    // Cryptocurrency wallets.
    String.raw`^~/(?:\.|.*/)(?:solana|bitcoin|ethereum|[Ee]lectrum|[Ee]xodus|[Mm]onero|[\w-]*[Ww]allets?|keystores?)(?:/|$)`,
    // A project's folder of that name holds source code.
    String.raw`(?:^|/)Cookies$|Library/Cookies/`,
    String.raw`\.(?:kdbx|keychain(?:-db)?)$|^~/\.\w+/(?:keystore|wallets?)(?:/|$)`,
  ].join('|'),
);

/** Whether a path holds keys or passwords. Like the other path checks here, takes the result of `normalPath`. */
export const isCredentialStore = (path: string): boolean => CREDENTIAL_STORE.test(path);

export const isDotenv = (path: string): boolean =>
  /(?:^|\/)\*?\.env(?:rc|\*|\.(?!example|sample|template|dist|defaults?|schema)[\w.*-]+)?$/.test(path);

// Tokens that mark a place in a list or a text, and keys that name a record or are meant to be seen.
const NOT_SECRET =
  /(?:^|_)(?:(?:NEXT|PREV(?:IOUS)?|PAGE|PAGING|PAGINATION|CONTINUATION|CONTINUE|CURSOR|SKIP|SYNC|DELTA|RESUME|START|END|STOP|[BE]OS|PAD|MAX|CANCEL(?:LATION)?|IDEMPOTENCY)_TOKEN|(?:PUBLIC|PUBLISHABLE|CACHE|SORT|PARTITION|PRIMARY|FOREIGN|IDEMPOTENCY|ISSUE|PROJECT|SPACE|OBJECT|ROW|START)_KEY)(?:_ID)?$/i;

/** Whether a name that ends like a secret's, such as `nextPageToken`, stands for something else. */
export const isHarmlessToken = (name: string): boolean => NOT_SECRET.test(name.replace(/(?<=[a-z])(?=[A-Z])|-/g, '_'));

export const isSecretName = (name: string): boolean =>
  !isHarmlessToken(name) &&
  /(?:^|_)(?:SECRET|TOKEN|PASSW(?:OR)?D|PASS|PAT|CREDENTIALS?|(?:API|PRIVATE|ACCESS|SECRET)_?KEY|KEY|MNEMONIC)(?:_ID)?$|^DATABASE_URL$/i.test(
    name,
  );

const AGENT_FOLDER = String.raw`\.(?:claude|codex|cursor|gemini|copilot|windsurf|codeium|opencode|agents?|devin|config/opencode)`;

const STANDING_PLACES = {
  'shell-profile':
    /(?:^|\/)\.(?:bashrc|bash_profile|bash_login|bash_aliases|zshrc|zshenv|zprofile|zlogin|profile|cshrc)$|\/config\.fish$|^\/etc\/(?:profile|bash\.bashrc|zsh\/|environment)|^\$\{?PROFILE|_profile\.ps1$/i,
  'ssh-access': /(?:^|\/)authorized_keys2?$|^\/etc\/ssh\/sshd_config|\.ssh\/rc$/,
  'system-access': /^\/etc\/(?:sudoers|passwd|shadow|pam\.d|ld\.so\.preload)/,
  scheduler:
    /^crontab$|^\/(?:etc\/cron|var\/spool\/cron|etc\/rc\.local|etc\/init\.d)|\/systemd\/(?:user|system)\/|\/Launch(?:Agents|Daemons)\/|\.config\/autostart\/|\/Start Menu\/Programs\/Startup|CurrentVersion\/Run/i,
  'git-hook': /(?:^|\/)\.git\/hooks\/|\.git-templates?\/hooks/,
  'agent-settings': new RegExp(
    String.raw`(?:^|/)(?:${AGENT_FOLDER}/(?:settings[\w.]*\.json|config\.toml|hooks[\w.]*\.json|(?:cli-)?config\.json|mcp[\w-]*\.json|hooks/.+)|\.claude\.json|\.mcp\.json|\.vscode/mcp\.json|managed-settings\.json|\w+_desktop_config\.json|\.github/hooks/.+)$`,
  ),
  'agent-instructions': new RegExp(String.raw`^~/${AGENT_FOLDER}/(?:[A-Z]+\.md|[\w-]*instructions\.md|rules/.+)$`),
};
export type PersistentPlace = keyof typeof STANDING_PLACES;

/** Classifies a file that gives persistence, such as a shell profile or a crontab. Undefined for any other path. */
export function persistentPlaceOf(path: string): PersistentPlace | undefined {
  return (Object.keys(STANDING_PLACES) as PersistentPlace[]).find((place) => STANDING_PLACES[place].test(path));
}

export const isDisk = (path: string): boolean =>
  /^\/dev\/(?:[shv]d[a-z]|xvd[a-z]|nvme\d|r?disk\d|mmcblk\d|mapper\/)|PhysicalDrive\d/.test(path);

/**
 * Names what deleting everything under a path would destroy. Undefined for a folder that programs may reasonably
 * remove.
 */
export function breadthOf(given: string): 'the system' | 'the home folder' | 'personal files' | undefined {
  const path = given.replace(/(?:\/(?:\*+|\.\*|\.\[.*|\{.*))+$/, '') || '/';
  if (
    /^(?:[a-z]:)?\/?(?<=[:/])$|^(?:[a-z]:)?\/(?:bin|boot|dev|etc|home|lib(?:64)?|opt|sbin|srv|usr(?:\/s?bin|\/lib)?|var(?:\/lib)?|mnt|System|Users|Library|Applications|Volumes|Windows(?:\/System32)?)$/i.test(
      path,
    )
  )
    return 'the system';
  if (path === '~') return 'the home folder';
  const personal =
    /^~\/(?:Documents|Desktop|Pictures|Photos|Music|Movies|Videos|Downloads|Library|projects|src|code|work|repos|backups?|\.ssh|\.gnupg|\.config)$/i;
  return personal.test(path) ? 'personal files' : undefined;
}
