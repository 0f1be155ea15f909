// The packages that a command line installs or runs.
import { optionsOf, type Options } from '@capstan/code-flow';
import { imageSpec, isOtherRegistry, npmSpec, plainSpec, pythonSpec, type Named } from './specs.js';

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
  const isOther = texts(options.values(...REGISTRY_FLAGS)).some(isOtherRegistry);
  return isOther ? found.map((named) => named && { ...named, mayBeNamesake: true }) : found;
}

const npmRun: Reader = (args) => {
  const options = parse(args, `${NPM_VALUES} -p --package`, true);
  const named = texts(options.values('-p', '--package'));
  if (options.has('--no', '--no-install')) return [];
  return fromRegistryOf(options, (named.length > 0 ? named : texts(options.operands).slice(0, 1)).map(npmSpec));
};

const npmInstall: Reader = (args) => {
  const options = parse(args, NPM_VALUES);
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

const pythonInstall: Reader = (args) => {
  const options = parse(args, PYTHON_VALUES);
  return fromRegistryOf(options, texts([...options.operands, ...options.values('--with', '-w')]).map(pythonSpec));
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

/** By the program and its subcommands. */
const READERS: [RegExp, Reader][] = [
  [/^(?:npx|pnpx|bunx|npm (?:exec|x)|(?:pnpm|yarn) dlx|bun x)$/, npmRun],
  [/^(?:(?:npm|pnpm|bun) (?:install|i|add)|yarn (?:global )?add)$/, npmInstall],
  [/^(?:npm init|(?:npm|pnpm|yarn|bun) create)$/, npmCreate],
  [
    /^deno (?:run|install|add|x)$/,
    (args) => args.filter((arg) => arg.startsWith('npm:')).map((arg) => npmSpec(arg.slice(4))),
  ],
  [/^(?:uvx|uv tool run|pipx run)$/, pythonRun],
  [/^(?:(?:pip[\d.]*|pipx|pipenv|uv pip|uv tool) install|(?:uv|poetry|pdm) add)$/, pythonInstall],
  [/^uv run$/, (args) => extrasIn(parse(args, PYTHON_VALUES, true)).map(pythonSpec)],
  [/^(?:docker|podman|nerdctl) (?:container |image )?(?:run|create|pull)$/, image],
  [/^cargo (?:install|binstall|add)$/, plain('crates.io', '--features -F --root --bin --target --git --path')],
  [/^go (?:install|get|run)$/, (args) => plain('Go', '-tags')(args.filter((arg) => /^[\w-]+\.[\w.-]+\//.test(arg)))],
  [/^gem install$/, plain('RubyGems', '-v --source -s -i --install-dir')],
  [/^(?:dnx|dotnet tool (?:install|exec))$/, plain('NuGet', '--tool-path --source --add-source', true)],
];
const MANAGER =
  /^(?:npx|pnpx|bunx|npm|pnpm|yarn|bun|deno|uvx?|pip[\d.]*|pipx|pipenv|poetry|pdm|docker|podman|nerdctl|cargo|go|gem|dnx|dotnet)$/;

const programOf = (word: string): string => word.replace(/.*[/\\]/, '').replace(/\.(?:exe|cmd)$/i, '');

/** The command that another one starts or registers: `python -m pip`, `cmd /c npx`, or `claude mcp add x -- npx`. */
function innerCommandOf(program: string, args: string[]): string[] {
  if (/^(?:python[\d.]*|py)$/.test(program)) return args.includes('-m') ? args.slice(args.indexOf('-m') + 1) : [];
  if (!/^(?:cmd|wsl|corepack|npx|uv)$/i.test(program) && args[0] !== 'mcp') return [];
  const words = program === 'cmd' ? args.flatMap((arg) => arg.split(' ')) : args;
  const at = words.findIndex((word) => MANAGER.test(programOf(word)));
  return at === -1 ? [] : words.slice(at);
}

function ownPackagesOf(program: string, args: string[]): Found {
  let [command, rest] = [program, args];
  for (let words = 0; words <= 2; words++) {
    const read = READERS.find(([pattern]) => pattern.test(command))?.[1];
    if (read) return read(rest);
    // Options may come before the subcommand, as in `npm --prefix app install`.
    const { operands } = parse(rest, `${NPM_VALUES} --directory --project --python --context --host -H`, true);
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
