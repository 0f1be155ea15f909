// Programs that run another command: a package's program, a project's task, or a command in a container or on a server.
import { posix } from 'node:path';
import { parsed } from '../command-hazards.js';
import { lineOf, oneOf, type Line } from './line.js';
import { CLUSTER_TOOLS, CONTAINER_TOOLS } from './programs.js';

const RUNNER_VALUES =
  '-p --package --from --with --python -n --name -w --workspace --filter -F -C --prefix -e -f'.split(' ');
const CONTAINER_VALUES = `-e --env --env-file -u --user -w --workdir -v --volume -p --publish --name --network --mount
  --platform --entrypoint -c --container -n --namespace --context -a --app`.split(/\s+/);
const RUNS_PACKAGE = oneOf('npx pnpx bunx uvx dotenv env-cmd cross-env');
const RUNS_AFTER_VERB = oneOf('npm pnpm yarn bun bundle uv poetry pipenv pipx pdm hatch conda composer mise deno');
const RUNS_SCRIPT = oneOf('python[\\d.]* py node tsx ts-node ruby php (?:ba|z)?sh');
const OWN_VERBS = oneOf(
  'add install i ci remove rm uninstall prune unlink cache store config pm why info view publish',
);

const commandIn = (args: string[], takesValue: string[]): string[] =>
  parsed(args, takesValue, { stopAtOperand: true }).operands.map(({ text }) => text);

function lineFrom([program, ...args]: string[], input: string): Line | undefined {
  // A package may come with its scope and version.
  const name = posix
    .basename(program ?? '')
    .replace(/(?<=.)@.*/s, '')
    .toLowerCase();
  return name === ''
    ? undefined
    : lineOf(name === 'firebase-tools' ? 'firebase' : name.replace(/^aws-(?=cdk)/, ''), args, input);
}

/** The command that a runner starts on this machine. A script of `package.json` goes by the name `task`. */
export function runBy({ name, args, input }: Line): Line | undefined {
  if (RUNS_PACKAGE.test(name))
    return lineFrom(
      commandIn(args, RUNNER_VALUES).filter((word, at) => at > 3 || !/^[A-Z_]+=/.test(word)),
      input,
    );
  if (RUNS_SCRIPT.test(name)) {
    if (args[0] === '-m') return lineFrom(args.slice(1), input);
    return args.some((arg, at) => at < 2 && /^-\w*[cepr]$/.test(arg))
      ? undefined
      : lineFrom(commandIn(args, []), input);
  }
  if (RUNS_AFTER_VERB.test(name)) {
    const [verb = '', ...rest] = commandIn(args, RUNNER_VALUES);
    const isForNode = /^(?:npm|pnpm|yarn|bun)$/.test(name);
    if (/^(?:run|run-script|task)$/.test(verb) && (isForNode || /^(?:composer|deno)$/.test(name)))
      return lineOf('task', rest, input);
    if (/^(?:run|exec|x|dlx)$/.test(verb)) return lineFrom(commandIn(rest, RUNNER_VALUES), input);
    if (!isForNode || name === 'npm' || OWN_VERBS.test(verb)) return undefined;
    return verb.includes(':') ? lineOf('task', [verb, ...rest], input) : lineFrom([verb, ...rest], input);
  }
  // Tools that supply credentials or settings put the command after `--`.
  const isWrapping = /^(?:run|exec)$/.test(args[0] ?? '') && args.includes('--') && !CLUSTER_TOOLS.test(name);
  return isWrapping && name !== 'cargo' ? lineFrom(args.slice(args.indexOf('--') + 1), input) : undefined;
}

const quoted = (words: string[]): string | undefined =>
  words.length > 1 ? words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ') : words[0];

/** The shell command that it runs in a container or on a server. The tracer itself follows `ssh`. */
export function runElsewhereBy({ name, args, operands }: Line): string | undefined {
  const valueOf = (...flags: string[]): string | undefined => parsed(args, flags).values(...flags)[0]?.text;
  if (name === 'ansible') return valueOf('-a', '--args');
  if (/^(?:gcloud|fly|flyctl|vagrant|aws|az)$/.test(name) && operands.some((word) => /^ssh$|-command$/.test(word)))
    return (
      valueOf('--command', '-C', '-c', '--scripts') ?? valueOf('--parameters')?.replace(/^commands=\[?"?|"?\]?$/g, '')
    );
  if (/^(?:pssh|parallel-ssh|pdsh|clush|salt)$/.test(name)) return args.at(-1);
  const isCluster = CLUSTER_TOOLS.test(name);
  if (!isCluster && !CONTAINER_TOOLS.test(name) && !/^(?:heroku|railway|dokku)$/.test(name)) return undefined;
  const at = args.findIndex((arg) => /^(?:exec|run|rsh)$/.test(arg));
  if (at === -1) return undefined;
  if (isCluster && args.includes('--')) return quoted(args.slice(args.indexOf('--') + 1));
  return quoted(commandIn(args.slice(at + 1), CONTAINER_VALUES).slice(Number(!/^(?:heroku|railway)$/.test(name))));
}
