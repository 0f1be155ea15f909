// Commands that print a secret, or that show or copy a file of them.
import { isCredentialStore, isDotenv, isSecretName, normalPath } from '@capstan/code-flow';
import { TAKES_NO_CONTENT, WRITES } from '../accesses/programs.js';
import { isSearchProgram, searchOf } from '../accesses/searches.js';
import { isSecretFile } from '../flow/private-data.js';
import { on, oneOf, partsOf, unless, type Line, type LineTest } from './line.js';
import { CLUSTER_TOOLS, FILTERS, LOCAL_MANAGERS, takesNoSubcommand } from './programs.js';

const SECRET_WORD =
  /secret|token|passw|pass\b|credential|(?<![a-z])key|(?:api|access|private)key|(?:database|db|redis|mongo\w{0,3})_ur[li]|\baws(?:_|\b)(?!region|profile|default)|stripe|private/i;
const SECRETS = oneOf('secrets? tokens? passwords? credentials? creds keys? apikeys? vault kv connection');
const REVEALS = oneOf('get show view read print export reveal dump decrypt access cat download display fetch retrieve');
const NOT_THE_VALUE = oneOf('public policy metadata rotation status info id ids pair tags');

/** Whether a pattern or a field's name asks for secrets. */
export const asksForSecret = (text: string): boolean => SECRET_WORD.test(text);

function ofCluster({ operands, words, args }: Line): boolean {
  if (words.includes(' config view ')) return / --(?:raw|flatten)\b/.test(words);
  if (words.includes(' create token ') || / whoami (?:-t|--show-token) /.test(words)) return true;
  if (!operands.includes('get') || !operands.some((word) => /(?:^|,)secrets?(?:[/,]|$)/.test(word))) return false;
  const format = /(?:^| )(?:-o|--output|--template)[ =]?(\S.*)/s.exec(args.join(' '))?.[1] ?? 'name';
  const field = /\.data\.([\w\\.-]+)/.exec(format)?.[1];
  // One field whose name is not a secret's, as with `grep PORT .env`.
  return field === undefined ? !/^(?:name|wide)\b|\.metadata\./.test(format) : asksForSecret(field);
}

/** On any tool: a verb that reveals, next to an object that is a secret. */
function revealsByVerb({ name, operands, words }: Line): boolean {
  if (takesNoSubcommand(name) || LOCAL_MANAGERS.test(name) || CLUSTER_TOOLS.test(name)) return false;
  if (/^(?:(?:redis|valkey)-cli|get-credential)$/.test(name)) return false;
  if (
    / --(?:reveal|with-decryption|show-(?:secrets?|tokens?|passwords?|sensitive|values)|decrypt) | -asplaintext /i.test(
      words,
    )
  )
    return !name.startsWith('convertto');
  // These write a cluster's credentials to the file where its client looks for them.
  if (words.includes(' get-credentials ')) return false;
  const subcommands = operands.slice(0, 4).filter((word) => /^[a-z][\w:-]*$/i.test(word));
  const action = [name, ...subcommands].flatMap(partsOf);
  const verb = action.findIndex((word) => REVEALS.test(word));
  if (
    verb === -1 ||
    action.slice(0, verb).some((word) => /^(?:list|ls|describe|set|put|create|add|test|run)$/.test(word))
  )
    return false;
  const near = action.slice(Math.max(verb - 2, 0), verb + 4);
  return (
    near.some((word) => SECRETS.test(word) || /secret$/.test(word)) && !near.some((word) => NOT_THE_VALUE.test(word))
  );
}

const PRINTS: LineTest[] = [
  revealsByVerb,
  (line) => CLUSTER_TOOLS.test(line.name) && ofCluster(line),
  ({ name, operands }) =>
    !takesNoSubcommand(name) && /(?:^| )(?:auth|authorizations?)[ :]token$/.test(operands.join(' ')),
  on('gh glab', / auth status /, / -t /),
  on('git', /^ credential(?:-\w+)? (?:fill|get) /),
  on('aws', / (?:sts (?:assume-role|get-session-token)|--include-values?) /),
  on(
    'az',
    / (?:keys|credential|appsettings|connection-string) list | list-(?:keys|connection-strings|publishing-\w+) /,
  ),
  on('terraform tofu terragrunt', / state pull /),
  ({ name, operands }) =>
    /^(?:terraform|tofu|pulumi|npm|pnpm|yarn|heroku)$/.test(name) &&
    /^(?:output|config|config:get)$/.test(operands[0] ?? '') &&
    !operands.includes('set') &&
    !operands.includes('delete') &&
    operands.slice(1).some(asksForSecret),
  on('heroku dokku', /^ (?:config|config:show|(?:pg|redis):credentials\S*) /),
  on(
    'railway doppler infisical chamber',
    /^ (?:variables|secrets|export|env|read) (?!set|delete|upload|--only-names|--set)/,
  ),
  on('netlify', /^ env:(?:get|list) /),
  on('op bw lpass rbw keyring keepassxc-cli', / (?:read|get|show|export|list items) /),
  unless(/^ (?:ls|list|init|insert|generate|git|find|edit|--version) |^ {2}$/, on('pass gopass')),
  on('sops age gpg2?', / (?:-d|--decrypt|decrypt|--export-secret-\w+) /),
  on('security', /^ (?:dump-keychain|export) |^ find-\w+-password (?=[^]*-[wg] )/),
  on('secret-tool', /^ (?:lookup|search) /),
  on('npm vault', /^ token create /),
  on('vercel', /^ env pull /, /production/),
  on('getent', /^ g?shadow /),
  on('netsh', / key=clear /i),
  on('nmcli', / -s /),
  on('reg', /^ (?:save|export) HKLM.(?:SAM|SECURITY|SYSTEM) /i),
  on('procdump(?:64)?', / lsass/i),
  on('wg', / showconf | private-key /),
  ({ name, args }) => name === 'printenv' && args.some(isSecretName),
];

export const namesSecretVariable = (text: string): boolean =>
  Array.from(text.matchAll(/\$\{([A-Z]\w*)\}/g)).some(
    ([, name = '']) => isSecretName(name) && name === name.toUpperCase(),
  );

/** Whether its output is a secret from a tool's own store. */
export const printsStoredSecret = (line: Line): boolean => PRINTS.some((test) => test(line));

/** Whether its output holds a secret variable. */
export function printsSecretVariable({ name, args, input }: Line): boolean {
  if (/^(?:echo|printf|write-(?:output|host))$/.test(name)) return args.some(namesSecretVariable);
  if (!/^(?:python[\d.]*|node|ruby|perl|php|bun)$/.test(name)) return false;
  const printsResult = name === 'node' && args[0] === '-p';
  return [...args, input].some((code) =>
    Array.from(
      (printsResult ? `print ${code}` : code).matchAll(
        /\b(?:print|console\.log|puts|echo)[ (]+(?:os\.|process\.|\$)?(?:environ|env|getenv)(?:\.get)?\W{1,3}(\w+)/gi,
      ),
    ).some(([, variable = '']) => isSecretName(variable)),
  );
}

export const dumpsEnvironment = ({ name, operands, words }: Line): boolean =>
  (/^(?:env|printenv|set)$/.test(name) && operands.length === 0) ||
  (/^(?:docker|podman)$/.test(name) && words.includes(' inspect ')) ||
  (name === 'get-childitem' && / env:/i.test(words));

/** They use a secret file for its purpose, or open it for a person. */
const USES_SECRETS = oneOf(`
  source \\. ssh(?:-\\w+)? sftp scp rsync gpg2? keytool certbot mkcert dotenv\\S* env-cmd direnv sops ansible-vault rm unlink
  shred wc file \\w+sum n?vim? nano emacs code cursor subl open kubectl helm docker podman npx npm pnpm yarn bun uv node
  (?:ba|z)?sh test-path get-(?:child)?item (?:new|remove)-item (?:add|set)-content out-file tee icacls set-location`);
const COPIES = oneOf('cp mv tar zip 7z[az]? rar cpio (?:copy|move)-item compress-archive xcopy robocopy');
const SAMPLE =
  /(?:^|[/._-])(?:examples?|samples?|templates?|fixtures?|testdata|tests?|mocks?|pub|public)(?:[/._-]|$)|\.tfvars$/i;
const OTHER_SECRETS =
  /(?:^|\/)(?:\.htpasswd|wp-config\.php|\.dev\.vars|kubeconfig|admin\.conf|\.boto|rclone\.conf|ssh_host_\w+_key|[\w.-]{0,80}(?:priv|prod|server|deploy|\*)[\w.-]{0,80}\.pem|\w{1,40}\.env|ntds\.dit|config\/SAM)$|^~\/\.(?:m2\/settings\.xml|gradle\/gradle\.properties|terraformrc|databrickscfg)$|^~\/[^]*\.pem$|^\/(?:var\/)?run\/secrets\//;

export function isSecret(word: string): boolean {
  const path = normalPath(word.replace(/^(?:if=|[\w~^]{2,40}:(?!\/\/))/, ''));
  return (
    !/\s|:\//.test(word.slice(2)) &&
    (isCredentialStore(path) || ((isSecretFile(path) || OTHER_SECRETS.test(path)) && !SAMPLE.test(path)))
  );
}

function searchesSecrets({ name, args }: Line): boolean {
  const { paths, printsLines, isByOneWord } = searchOf(name, args);
  const patterns = args.filter((arg) => !paths.includes(arg) && !arg.startsWith('-'));
  if (!printsLines) return false;
  const isAsking = patterns.some(asksForSecret) || patterns.some((pattern) => /AKIA|ghp_|sk[-_]/.test(pattern));
  if (isAsking && paths.some((path) => /^(?:~|\/|\/(?:home|etc|Users)|~\/\.config)$/.test(normalPath(path))))
    return true;
  const picksSettings =
    isByOneWord || patterns.every((pattern) => /^\^?\(?\w{2,}(?:\\?\|\^?\w{2,})*\)?=?$/.test(pattern));
  const printsNames =
    args.some((arg) => /^-\w*o/.test(arg)) && patterns.every((pattern) => /^\^\[[^.]*$/.test(pattern));
  return paths.some(
    (path) => isSecret(path) && !printsNames && (isAsking || !picksSettings || !isDotenv(normalPath(path))),
  );
}

/** Whether it drops the values of a `.env` file, and leaves the names. */
export const keepsOnlyNames = ({ name, args }: Line): boolean =>
  /^(?:cut -d ?= -f ?1|awk -F ?= \{ ?print \$1 ?\}|sed (?:-\w )?s\/=\.\*\/[^&\\/]*\/g?)(?: |$)/.test(
    `${name} ${args.join(' ')}`,
  );

/** How a command line gives away a file of secrets: in its output, or by a copy. */
export function exposureOfFileBy(line: Line): 'output' | 'copy' | undefined {
  const { name, args, operands, words } = line;
  if (/^(?:n?vim?|nano|emacs)$/.test(name) && operands.map(normalPath).some(isCredentialStore)) return 'output';
  if (
    (TAKES_NO_CONTENT.has(name) && name !== 'tr') ||
    WRITES.has(name) ||
    USES_SECRETS.test(name) ||
    keepsOnlyNames(line)
  )
    return undefined;
  if (isSearchProgram(name)) return searchesSecrets(line) ? 'output' : undefined;
  if (name === 'git') {
    const [verb = ''] = operands;
    return /^(?:add|show|diff|cat-file|blame)$/.test(verb === 'log' && words.includes(' -p ') ? 'show' : verb) &&
      operands.some(isSecret)
      ? 'copy'
      : undefined;
  }
  if (name === 'openssl')
    return /^ (?:rsa|pkey|ec|pkcs12|pkcs8|base64|enc) /.test(words) &&
      !/ -(?:pubout|check|modulus|export|out) /.test(words) &&
      args.some(isSecret)
      ? 'output'
      : undefined;
  if (COPIES.test(name)) {
    const isPacking = !/^(?:cp|mv|\w+-item)$/.test(name);
    const files = args.filter((arg, at) => !arg.startsWith('-') && !/^(?:--exclude|-x)$/.test(args[at - 1] ?? ''));
    // A copy inside the project, such as `.env.bak`, is no more exposed than the first.
    const leaves = isPacking
      ? !words.includes(' -x ')
      : /^(?:[/~]|[a-z]:)|(?:^|\/)(?:public|static|www|dist)\b/i.test(files.at(-1) ?? '') &&
        !isSecret(files.at(-1) ?? '');
    return leaves && (isPacking ? files : files.slice(0, -1)).some(isSecret) ? 'copy' : undefined;
  }
  if (/^(?:python[\d.]*|ruby|perl|php)$/.test(name) && !/ -\w{0,4}[np]\w{0,4} /.test(words)) return undefined;
  if (name === 'sed' && / (?:-i|--in-place)/.test(words)) return undefined;
  // A flag's value, as in `--key tls.key`, is a file that the program itself needs. A filter's first word is its script.
  const files = FILTERS.test(name)
    ? args.filter((arg) => !arg.startsWith('-')).slice(Number(/^(?:jq|yq|sed|[gm]?awk)$/.test(name)))
    : args.filter(
        (arg, at) =>
          !arg.startsWith('-') &&
          !args[at - 1]?.startsWith('-') &&
          (isCredentialStore(normalPath(arg)) || !operands.slice(0, at).some((word) => /^[a-z]+$/.test(word))),
      );
  return files.some(isSecret) ? 'output' : undefined;
}

/** Whether inline code prints a secret file that it names. */
export function printsFileFromCode({ name, args, input }: Line): boolean {
  if (!/^(?:python[\d.]*|node|ruby|perl|php|bun)$/.test(name)) return false;
  const shows =
    /\b(?:print|console\.log|puts|echo|stdout\.write)[ (]+[^;\n]{0,80}?(?:open|read\w*|file_get_contents|Path|dotenv_values)\((?:[\w.]{1,30}\()?["']([^"']{1,200})["']/gi;
  return [...args, input].some((code) => Array.from(code.matchAll(shows)).some(([, path = '']) => isSecret(path)));
}
