// The packages that a command line installs or runs.
import { hasHole, optionsOf, type Options } from '@capstan/code-flow';
import { imageSpec, mayBeOtherRegistry, npmSpec, plainSpec, pythonSpec, type Named } from './specs.js';

type Found = (Named | undefined)[];
type Reader = (args: string[]) => Found;

const REGISTRY_FLAGS = ['--registry', '--index-url', '--default-index', '--index', '-i'];
const NPM_VALUES =
  '--registry --prefix --cache --tag --workspace --filter --cwd --dir -C --userconfig --loglevel --omit --include --call -c --before --node-options';
const PYTHON_VALUES =
  '-r --requirement --requirements -c --constraint --constraints -e --editable -t --target -i --index-url --index --default-index --extra-index-url -f --find-links -p --python --python-version --prefix --root --platform --only-binary --no-binary --trusted-host --proxy --cache-dir --timeout --retries --upgrade-strategy --group -G --extra --optional --source --script --directory --project --package --env-file --exclude-newer --prerelease --with-requirements --with-editable --pip-args --suffix --from --spec --with -w --progress-bar --cert --index-strategy --resolution';
// Most of Docker's long options take a value, so the few that do not are listed.
const DOCKER_SWITCH =
  /^--(?:rm|interactive|tty|detach|init|privileged|read-only|publish-all|quiet|all-tags|no-healthcheck|oom-kill-disable|sig-proxy|disable-content-trust|replace|rmi|tls-verify|use-api-socket)$/;
const MAX_DEPTH = 3;

const parse = (args: string[], values: string, stopAtOperand = false): Options<{ text: string }> =>
  optionsOf(
    args.map((text) => ({ text })),
    values.split(' '),
    { stopAtOperand },
  );
const texts = (words: { text: string }[]): string[] => words.map(({ text }) => text);

function fromRegistryOf(options: Options<{ text: string }>, found: Found): Found {
  const isOther = options.has('--no-index') || texts(options.values(...REGISTRY_FLAGS)).some(mayBeOtherRegistry);
  return isOther ? found.map((named) => named && { ...named, mayBeNamesake: true }) : found;
}

const npmRun =
  (prefersLocal: boolean): Reader =>
  (args) => {
    const options = parse(args, `${NPM_VALUES} -w -p --package`, true);
    if (options.has('--no', '--no-install')) return [];
    const given = texts(options.values('-p', '--package'));
    if (given.length > 0) return fromRegistryOf(options, given.map(npmSpec));
    const spec = options.operands[0]?.text ?? '';
    const named = npmSpec(spec);
    const ifMissing = options.has('-y', '--yes') ? 'install' : 'ask';
    return fromRegistryOf(options, [prefersLocal && named?.name === spec ? { ...named, ifMissing } : named]);
  };

const npmInstall =
  (values: string): Reader =>
  (args) => {
    const options = parse(args, `${NPM_VALUES} ${values}`);
    return fromRegistryOf(options, texts(options.operands).map(npmSpec));
  };

/** `npm create vite` runs `create-vite`, and `npm create @acme` runs `@acme/create`. */
const npmCreate: Reader = (args) => {
  const [spec] = texts(parse(args, `${NPM_VALUES} -w`, true).operands);
  if (spec === undefined) return [];
  return [
    npmSpec(/^@[^/]*$/.test(spec) ? spec.replace(/^@[^@]*/, '$&/create') : spec.replace(/^(?:@.*?\/)?/, '$&create-')),
  ];
};

/** `skipped` counts the first operands that are no packages. */
const pythonInstall =
  (skipped: number): Reader =>
  (args) => {
    const options = parse(args, PYTHON_VALUES);
    return fromRegistryOf(
      options,
      texts([...options.operands.slice(skipped), ...options.values('--with', '-w')]).map(pythonSpec),
    );
  };

const extrasIn = (options: Options<{ text: string }>): string[] =>
  texts(options.values('--with', '-w')).flatMap((list) => list.split(/,(?=[A-Za-z])(?![^[]*\])/));

const pythonRun: Reader = (args) => {
  const options = parse(args, PYTHON_VALUES, true);
  const main = texts([...options.values('--from', '--spec'), ...options.operands]).slice(0, 1);
  return fromRegistryOf(options, [...main, ...extrasIn(options)].map(pythonSpec));
};

const image: Reader = (args) => {
  const long = args.filter((arg) => /^--[\w-]+$/.test(arg) && !DOCKER_SWITCH.test(arg));
  const [name] = texts(parse(args, `-e -v -p -w -u -l -h -m -a -c ${long.join(' ')}`, true).operands);
  return name === undefined ? [] : [imageSpec(name)];
};

const plain =
  (ecosystem: string, values: string, stopAtOperand = false): Reader =>
  (args) => {
    const options = parse(args, `--version ${values}`, stopAtOperand);
    const specs = options.has('--git', '--path') ? [] : texts(options.operands).slice(0, stopAtOperand ? 1 : undefined);
    return specs.map((spec) => plainSpec(ecosystem, spec, options.values('--version', '-v')[0]?.text));
  };

/** Records name a module, and a command names a package in it. Only a registry knows where one ends, so both count. */
const goInstall: Reader = (args) =>
  plain(
    'Go',
    '-tags',
  )(args.filter((arg) => /^[\w-]+\.[\w.-]+\//.test(arg))).flatMap((named) => {
    if (!named) return [];
    const path = named.name.replace(/\/\.\.\.$/, '');
    const module =
      /^.+?\/.+?(?=\/cmd(?:\/|$))|^[^/]+(?=\/cmd\/)/.exec(path) ??
      /^(?:github\.com|gitlab\.com|bitbucket\.org|codeberg\.org)\/[^/]+\/[^/]+(?:\/v\d+(?=\/|$))?/.exec(path);
    return [...new Set([path, module?.[0] ?? path])].map((name) => ({ ...named, name }));
  });

/** By the program and its subcommands. */
const READERS: [RegExp, Reader][] = [
  [/^(?:npx|bunx|npm (?:exec|x)|bun x)$/, npmRun(true)],
  [/^(?:pnpx|(?:pnpm|yarn) dlx)$/, npmRun(false)],
  // npm's -w takes a workspace's name, and pnpm's takes nothing.
  [/^npm (?:install|i|add)$/, npmInstall('-w')],
  [/^(?:(?:pnpm|bun) (?:install|i|add)|yarn (?:global |workspace \S+ )?add)$/, npmInstall('-F')],
  [/^(?:npm init|(?:npm|pnpm|yarn|bun) create)$/, npmCreate],
  [
    /^deno (?:run|install|add|x)$/,
    (args) => args.filter((arg) => arg.startsWith('npm:')).map((arg) => npmSpec(arg.slice(4))),
  ],
  [/^(?:uvx|uv tool run|pipx run)$/, pythonRun],
  [/^(?:(?:pip[\d.]*|pipx|pipenv|uv pip|uv tool) install|(?:uv|poetry|pdm) add)$/, pythonInstall(0)],
  [/^pipx inject$/, pythonInstall(1)],
  [/^uv run$/, (args) => extrasIn(parse(args, PYTHON_VALUES, true)).map(pythonSpec)],
  [/^(?:docker|podman|nerdctl) (?:container |image )?(?:run|create|pull)$/, image],
  [/^cargo (?:install|binstall|add)$/, plain('crates.io', '--features -F --root --bin --target --git --path')],
  [/^go (?:install|get|run)$/, goInstall],
  [/^gem install$/, plain('RubyGems', '-v --source -s -i --install-dir')],
  [/^(?:dnx|dotnet tool (?:install|exec))$/, plain('NuGet', '--tool-path --source --add-source', true)],
];
const MANAGER =
  /^(?:npx|pnpx|bunx|npm|pnpm|yarn|bun|deno|uvx?|pip[\d.]*|pipx|pipenv|poetry|pdm|docker|podman|nerdctl|cargo|go|gem|dnx|dotnet)$/;

const programOf = (word: string): string => word.replace(/.*[/\\]/, '').replace(/\.(?:exe|cmd)$/i, '');

/** Whether a program is a package manager, or often starts one. */
export const mayInstall = (name: string): boolean =>
  MANAGER.test(programOf(name)) || /^(?:cmd|wsl|corepack|python[\d.]*|py)$/i.test(programOf(name));

/** The command that another one starts or registers: `python -m pip`, `cmd /c npx`, or `claude mcp add x -- npx`. */
function innerCommandOf(program: string, args: string[]): string[] {
  if (/^(?:python[\d.]*|py)$/.test(program)) return args.includes('-m') ? args.slice(args.indexOf('-m') + 1) : [];
  // An interpreter that is known only when the code runs, such as `sys.executable`.
  if (hasHole(program) && args[0] === '-m') return args.slice(1);
  if (!/^(?:cmd|wsl|corepack|npx|uv)$/i.test(program) && args[0] !== 'mcp') return [];
  const words = program === 'cmd' ? args.flatMap((arg) => arg.split(' ')) : args;
  const at = words.findIndex((word) => MANAGER.test(programOf(word)));
  return at === -1 ? [] : words.slice(at);
}

function ownPackagesOf(program: string, args: string[]): Found {
  let [command, rest] = [program, args];
  for (let words = 0; words <= 3; words++) {
    const read = READERS.find(([pattern]) => pattern.test(command))?.[1];
    if (read) return read(rest);
    // Options may come before the subcommand, as in `npm --prefix app install`.
    const { operands } = parse(
      rest,
      `${NPM_VALUES} ${program === 'npm' ? '-w' : '-F'} --directory --project --python --context --host -H`,
      true,
    );
    const at = rest.length - operands.length;
    [command, rest] = [`${command} ${rest[at] ?? ''}`, rest.toSpliced(at, 1)];
  }
  return [];
}

export function packagesOfCommand(name: string, args: string[], depth = 0): Named[] {
  const program = programOf(name);
  const own = MANAGER.test(program) ? ownPackagesOf(program, args).filter((named) => named !== undefined) : [];
  const [inner, ...rest] = depth < MAX_DEPTH ? innerCommandOf(program, args) : [];
  return inner === undefined ? own : [...own, ...packagesOfCommand(inner, rest, depth + 1)];
}
