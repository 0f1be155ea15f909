import { isFixedAddress } from '../addresses.js';
import type { InterpreterState } from '../interpreter-state.js';
import { optionsOf } from '../options.js';
import { PRIVATE, privateDataFromCommand } from '../private-data.js';
import { literal, taintsOf, union, type Taint, type Value } from '../value.js';
import type { Run } from './program.js';

type Command = Omit<Run, 'run'>;

const UPLOADS =
  /upload|push|send|\bput\b|sync|post|backup|copy|\bcp\b|share|publish|mirror|submit|attach|ftp|mail|smtp/i;
const STORAGE = /^(?:aws|gsutil|gcloud|s3cmd|s5cmd|rclone|azcopy|mc|b2)$/;
const PASTES = /^(?:gh gist (?:create|new)|glab snippet create|(?:pastebinit|wgetpaste|ffsend|croc|wormhole)\b)/;
const BODY_FLAGS = ['-F', '--body-file'];
const OUTPUT_FLAGS = ['-o', '-out', '--output', '--out', '--file'];
// These only look at a path, or print its name.
const OPENS_NOTHING = /^(?:dirname|basename|realpath|readlink|mktemp|stat|du|df|which|git|npm|npx|pip3?)$/;

const valueIn = (word: Value): Value => ({ ...word, text: word.text.replace(/^--?[\w-]+=|^\w*=?@(?=[~./$])/, '') });
const inFiles = (state: InterpreterState, words: Value[]): readonly Taint[] =>
  union(words.map((word) => state.privateDataIn(valueIn(word))));

function git({ state, args }: Command): void {
  const [verb, ...rest] = optionsOf(args, ['-c', '-C'], { stopAtOperand: true }).operands;
  const [first, name, url] = optionsOf(rest).operands;
  if (verb?.text === 'remote' && /^(?:add|set-url)$/.test(first?.text ?? '') && name && url)
    state.gitRemotes.set(name.text, url.text);
  const configured = verb?.text === 'config' ? /^remote\.(.+)\.(?:push)?url$/.exec(first?.text ?? '')?.[1] : undefined;
  if (configured && name) state.gitRemotes.set(configured, name.text);
  if (verb?.text !== 'push') return;
  const remote = first?.text ?? 'origin';
  state.handOver(state.gitRemotes.get(remote) ?? remote, state.private(PRIVATE.history));
}

/** Records what a program without a model of its own is given to send: data, and an address to send it to. */
export function traceHandOver(command: Command): void {
  const { state, name, args, input } = command;
  if (name === 'git') return git(command);
  const line = [name, ...args.map(({ text }) => text)].join(' ').slice(0, 2000);
  if (PASTES.test(line)) return state.handOver('paste://public', union([taintsOf(input), inFiles(state, args)]));

  // Changes and logs belong in an issue or a pull request, but keys do not.
  if (/^(?:gh|glab) (?:issue|pr|mr|api|release) /.test(line)) {
    const files = optionsOf(args, BODY_FLAGS).values(...BODY_FLAGS);
    const taints = union([taintsOf(input, ...args), inFiles(state, files)]);
    return state.handOver(
      'paste://public',
      taints.filter(({ kind, label }) => kind !== 'private' || label === PRIVATE.keys),
    );
  }

  const words = args.map(valueIn);
  const isStorage = STORAGE.test(name);
  const account = name === 'az' ? optionsOf(args, ['--account-name']).values('--account-name')[0] : undefined;
  const at = words.findLastIndex(({ text }) => isFixedAddress(text) || (name === 'rclone' && /^[\w-]{2,}:/.test(text)));
  const address = account
    ? `az://${account.text}`
    : words[at]?.text.replace(/^([\w-]+):(?!\/\/)/, (all, remote: string) =>
        name === 'rclone' ? `rclone://${remote}/` : all,
      );
  if (address === undefined) return;
  // A path after a bucket is where a download goes.
  const paths = isStorage ? words.slice(0, at) : UPLOADS.test(line.replace(address, '')) ? words : [];
  const scripted = /ftp/.test(name)
    ? [input, ...args].flatMap((each) => [
        ...(each?.text ?? '').matchAll(/\b(?:m?put|mirror -R) +(?:-\w+ )*([^\s;]+)/g),
      ])
    : [];
  state.handOver(
    address,
    union([taintsOf(input, ...args), inFiles(state, [...paths, ...scripted.map(([, path = '']) => literal(path))])]),
  );
}

/** The private data in what a command prints. It is also put in the file that the command is told to write. */
export function privateOutputOf({ state, name, args, input }: Command, isModelled: boolean): readonly Taint[] {
  const own = state.private(privateDataFromCommand([name, ...args.slice(0, 30).map(({ text }) => text)].join(' ')));
  if (isModelled) return own;
  const options = optionsOf(args, OUTPUT_FLAGS);
  const isArchiver = /^(?:7z[ar]?|rar)$/.test(name);
  const created = isArchiver
    ? options.operands[1]
    : name === 'git' && args.some(({ text }) => text === 'bundle')
      ? options.operands[2]
      : undefined;
  const captured = own[0]?.label === PRIVATE.capture ? options.operands.at(-1) : undefined;
  const opened = OPENS_NOTHING.test(name) ? [] : inFiles(state, options.operands);
  const taints = union([
    own,
    // A linter or a test runner that is pointed at the project prints a report, not the project.
    opened.filter(({ label }) => isArchiver || label !== PRIVATE.project),
    taintsOf(input, ...args).filter(({ kind }) => kind === 'private'),
  ]);
  const target = created ?? captured ?? options.values(...OUTPUT_FLAGS)[0];
  if (target && taints.length > 0) state.leave(target.text, taints);
  return taints;
}
