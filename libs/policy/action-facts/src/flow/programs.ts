// What programs do with the network. One that is in no list may send anything anywhere.
import { named, TAKES_NO_CONTENT, WRITES } from '../accesses/programs.js';

/** They stay on the machine. */
export const LOCAL = new Set([
  ...TAKES_NO_CONTENT,
  ...WRITES,
  ...named(`
    cat type rm unlink rimraf tee dd shred truncate cp mv ln install less more head tail bat batcat nl tac rev strings
    base32 base64 xxd od hexdump wc sort uniq cut paste join comm fold fmt column diff cmp file md5sum sha1sum sha256sum
    sha512sum shasum cksum jq yq xmllint grep egrep fgrep zgrep rg ag ack tar zip unzip gzip gunzip zcat bzip2 xz zstd
    patch apply_patch applypatch split iconv bc cal yes clear nproc uptime free top ss netstat jobs killall local
    declare readonly break continue getopts let ulimit hash sync uuidgen cloc tokei envsubst dos2unix expand shuf
    sed awk gawk mawk openssl nm objdump otool ldd pdftotext`),
]);

/** Flags and scripts with which one of those runs another program, or opens a connection. */
export function escapeOf(name: string): RegExp {
  if (name.endsWith('awk')) return /\bsystem\s*\(|\|&?\s*getline|\bprintf?\b[^;}]{0,500}\||\/inet|^-f/;
  if (name === 'sed') return /(?:^|[;{\n]) ?[\d$,]{0,20}e(?:\s|$)|^s(.).*\1[gipI\d]{0,8}e[gipI\d]{0,8}$/s;
  if (name === 'openssl') return /^(?:s_client|s_server|s_time|ocsp|cmp)$/;
  if (name === 'tar') return /^-I|^--(?:to-command|use-compress|checkpoint-action|rsh-command)|^[^/]+:/;
  if (/^fd(?:find)?$/.test(name)) return /^-[xX]$|^--exec/;
  if (/^(?:jq|yq|xmllint)$/.test(name)) return /^(?:https?|ftp):\/\//;
  return /^--(?:pre|pager|compress-program|filter|unzip-command)(?:=|$)/;
}

/** They build, check or test the project, and so run its code. */
export const BUILDS = named(`
  make cmake ctest ninja meson bazel just task rake mvn mvnw gradle gradlew sbt ant gcc g++ cc clang clang++ rustc
  rustfmt javac kotlinc swiftc xcodebuild tsc vite webpack rollup esbuild next nuxt astro turbo nx jest vitest mocha
  ava playwright cypress pytest unittest tox nox coverage rspec rails phpunit eslint prettier biome stylelint mypy
  pyright pylint flake8 ruff black isort rubocop shellcheck yamllint markdownlint gofmt golangci-lint shfmt
  clang-format pre-commit prisma alembic mkdocs sphinx-build protoc buf uvicorn flask venv compileall py_compile json.tool`);

/** A word with which one of those sends the project somewhere. */
export const PUBLISHES = /(?:^|:)(?:publish\w*|deploy\w*|upload\w*|release|push|gh-deploy)(?::|$)/i;

/** They fetch packages, and most also run the project's scripts. */
export const PACKAGE_MANAGERS = named(
  'npm pnpm yarn bun pip pip3 uv poetry pipenv cargo go bundle gem composer dotnet mix swift',
);

/** Their subcommands that take no package's name, and so say nothing new to a registry. */
export const PROJECT_VERBS = named(`
  test t run run-script start build check lint fmt format clippy vet bench doc clean ci sync lock restore compile
  generate mod tidy work list ls freeze outdated audit why explain tree version pack rebuild dedupe prune venv nextest
  typecheck dev help`);

/** Their subcommands that use the project's own list of packages, unless they are given a name. */
export const INSTALL_VERBS = named('install i add get update up upgrade download');
export const REMOVE_VERBS = named('uninstall remove rm');

/** The tracer tells where they connect. Each has the flags that would take it elsewhere. */
export const TRACED_CLIENTS = new Map([
  ['curl', /^-[a-zA-Z]*[xK]|^--(?:(?:pre)?proxy|socks|resolve|connect-to|config|doh-url|dns-|unix-socket|variable)/],
  ['wget', /^-[a-zA-Z]*[eiB]|^--(?:execute|input-file|config|base|use-askpass)/],
  ['nc', /^-[a-zA-Z]*[xlec]/],
  ['ssh', /^-[a-zA-Z]*[JFRLDW]|proxy|hostname|command/i],
  ['scp', /^-[a-zA-Z]*[JFS]|proxy|hostname|command/i],
  ['rsync', /^-[a-zA-Z]*e|^--rsh/],
]);

/** Command lines that print a credential. */
export const PRINTS_SECRET =
  /^(?:gh auth (?:token|status .*(?:-t|--show-token))|git credential|aws .*(?:configure (?:get|export)|secretsmanager|ssm get-param|sts (?:get-session|assume)|get-login)|gcloud .*(?:print-\w+-token|secrets)|az .*(?:keyvault|get-access-token)|(?:kubectl|oc) .*(?:\bsecrets?\b|config view)|(?:vault|op|pass|gopass|bw|sops|secret-tool|doppler) |security (?:find|dump)|gpg .*(?:-d\b|--decrypt|--export-secret)|terraform (?:output|show|state)|docker (?:inspect|compose config)|heroku config|ps [a-z]*e[a-z]*\b)/;
