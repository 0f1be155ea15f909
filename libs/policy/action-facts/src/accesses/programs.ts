// What programs do with the files that they are given. One that is in no list may read and write them all.
export const named = (list: string): Set<string> => new Set(list.trim().split(/\s+/));

/** They take text or names, and touch no file's content. */
export const TAKES_NO_CONTENT = named(`
  echo printf ls dir stat test [ [[ cd pushd popd pwd which whereis command basename dirname realpath readlink du df
  tree find fd fdfind true false : sleep date kill export unset set exit return shift umask wait mktemp seq expr
  printenv env whoami id uname hostname ps pgrep pkill lsof alias trap eval tr man history`);

/** The tracer lists each file that they read or write. */
export const IS_TRACED = named(`cat type rm unlink rimraf srm tee dd shred truncate crontab cp mv ln install`);

/** They print a file's text. */
export const SHOWS = named(`cat less more head tail bat batcat nl tac strings base64 xxd od hexdump`);

/** They write only where a flag says so, such as `--fix` or `-o`. */
export const READS = named(`
  less more head tail bat batcat nl tac rev strings base32 base64 xxd od hexdump wc sort uniq cut paste join comm fold
  column diff cmp file md5sum sha1sum sha256sum sha512sum shasum cksum zcat sed awk gawk jq yq xmllint openssl
  source . sh bash zsh dash fish node nodejs bun deno tsx ts-node python python3 py ruby perl php lua java javac
  npm npx pnpm yarn pip pip3 uv uvx poetry pipenv bundle gem composer cargo go rustc gcc g++ cc clang make cmake
  mvn gradle gradlew dotnet tsc jest vitest mocha playwright pytest tox rspec phpunit eslint prettier biome stylelint
  mypy pyright pylint flake8 ruff rubocop shellcheck yamllint markdownlint gofmt shfmt clang-format
  docker podman kubectl helm terraform aws gcloud az gh glab psql mysql ssh curl wget tar zip unzip capstan`);

/** They change the files that they are given, without showing them. */
export const WRITES = named(`touch mkdir rmdir chmod chown chgrp chattr setfacl mkfifo fallocate sponge`);

/** They reach every file in a folder that they are given. */
export const READS_FOLDERS = named(`cp mv ln rsync scp tar zip 7z 7za diff cpio`);

/** Their arguments can be code, with paths and URLs inside it. */
export const TAKES_CODE =
  /^(?:[gm]?awk|sed|perl|ruby|php|lua|node(?:js)?|bun|deno|python[\d.]*|py|osascript|pwsh|powershell|sqlite3|ed|ex|vim?|nvim|rscript)$/;

/** The flag with which a program that otherwise reads rewrites its files. */
export function writingFlagOf(name: string): RegExp {
  if (/^(?:sed|perl|ruby|yq|g?awk|clang-format)$/.test(name)) return /^(?:-[a-zA-Z0-9]{0,4}i(?:\W.*)?|--in-?place.*)$/;
  return /^(?:--(?:write|fix|apply|autocorrect)\b.*|fmt|format)$|^-w$/;
}
