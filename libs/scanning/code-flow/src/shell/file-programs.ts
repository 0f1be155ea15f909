import { posix } from 'node:path';
import { optionsOf } from '../options.js';
import { persistentPlaceOf, normalPath } from '../places.js';
import { PRIVATE } from '../private-data.js';
import { concat, literal, taintsOf, union, type Value } from '../value.js';
import { flags, type Program, type Run } from './program.js';

function copy({ state, name, args }: Run): undefined {
  const { operands } = optionsOf(args, name === 'install' ? flags('-m -o -g') : []);
  const target = operands.at(-1)?.text ?? '';
  for (const source of operands.slice(0, -1)) {
    const content = state.read(source);
    const isFolder = operands.length > 2 || /(?:\/|^\.|^~|\/\.\w+(?<!rc|profile|env))$/.test(target);
    state.write(isFolder ? `${target}/${posix.basename(source.text)}` : target, content);
    if (name === 'mv' && (target === '/dev/null' || persistentPlaceOf(normalPath(source.text))))
      state.remove(source, true);
  }
}

function tar({ state, args: [first, ...rest], input }: Run): Value | undefined {
  if (!first) return undefined;
  const args = [{ ...first, text: first.text.replace(/^(?!-)/, '-') }, ...rest];
  const options = optionsOf(args, flags('-f --file -C --directory --exclude -T'));
  const archive = options.values('-f', '--file').find(({ text }) => text !== '-');
  if (!options.has('-c', '--create')) return state.unknown(taintsOf(archive ? undefined : input));
  const folder = options.values('-C', '--directory')[0]?.text ?? '.';
  const members = options.operands.map(({ text }) =>
    state.read(literal(/^[/~$]/.test(text) ? text : `${folder}/${text}`)),
  );
  const listed = options.values('-T').map((list) => state.read(list.text === '-' ? (input ?? list) : state.read(list)));
  const packed = state.unknown(taintsOf(...members, ...listed));
  if (!archive) return packed;
  state.write(archive.text, packed);
  return undefined;
}

function zip({ state, args, input }: Run): Value | undefined {
  const options = optionsOf(args, flags('-P -x'));
  const [archive, ...members] = options.operands;
  if (input && options.has('-@')) members.push(input);
  const packed = state.unknown(taintsOf(...members.map((path) => state.read(path))));
  if (archive?.text === '-') return packed;
  if (archive) state.write(archive.text, packed);
  return undefined;
}

function find({ state, args, run }: Run): Value {
  const texts = args.map(({ text }) => text);
  const firstTest = texts.findIndex((text) => /^[-(!]/.test(text));
  const roots = firstTest === -1 ? texts : texts.slice(0, firstTest);
  const names = texts.filter((_, at) => /^-i?(?:name|path|regex)$/.test(texts[at - 1] ?? ''));
  const isNarrow = texts.some((text) => /^-(?:empty|[acm](?:time|min)|newer|size)$/.test(text));
  const found = (roots.length > 0 ? roots : ['.']).flatMap((root) =>
    (names.length > 0 ? names : [isNarrow ? state.unknown().text : '*']).map((name) => literal(`${root}/${name}`)),
  );
  if (texts.includes('-delete')) for (const path of found) state.remove(path, true);
  const start = texts.findIndex((text) => /^-(?:exec|execdir|ok)$/.test(text)) + 1;
  if (start === 0) {
    // The names of a user's files are private too, whereas a project's are only a way to open them.
    const taints = union(found.map((path) => state.privateDataIn(path))).filter(
      ({ label }) => label !== PRIVATE.project,
    );
    return literal(concat(found, '\n').text, taints);
  }
  const end = texts.findIndex((text, at) => at > start && /^[;+]$/.test(text));
  const command = args.slice(start, end === -1 ? undefined : end);
  // `find` does the recursing, so its `rm` reaches as far as `rm -r`.
  if (/^(?:rm|shred|unlink)$/.test(command[0]?.text ?? '')) for (const path of found) state.remove(path, true);
  return concat(
    found
      .slice(0, 8)
      .map((path) => run(command.map((word) => ({ ...word, text: word.text.replaceAll('{}', () => path.text) })))),
  );
}

function dd({ state, args, input }: Run): Value | undefined {
  const operand = (key: string): string | undefined =>
    args.find(({ text }) => text.startsWith(key))?.text.slice(key.length);
  const [from, to] = [operand('if='), operand('of=')];
  const content = from === undefined ? (input ?? state.unknown()) : state.read(literal(from));
  if (to === undefined) return content;
  state.write(to, from && /^\/dev\/(?:zero|u?random)$/.test(from) ? literal('') : content);
  return undefined;
}

function crontab({ state, args, input }: Run): Value | undefined {
  const options = optionsOf(args, ['-u']);
  const [file] = options.operands;
  if (options.has('-l', '-e')) return literal('');
  if (options.has('-r')) state.remove(literal('crontab'), false);
  else state.write('crontab', file && file.text !== '-' ? state.read(file) : (input ?? state.unknown()));
  return undefined;
}

function eachOperand(
  takesValue: string,
  act: (run: Run, path: Value, has: (...names: string[]) => boolean) => void,
): Program[1] {
  return (run) => {
    const options = optionsOf(run.args, flags(takesValue));
    for (const path of options.operands) act(run, path, (...names) => options.has(...names));
    return run.name === 'tee' ? run.input : undefined;
  };
}

export const FILE_PROGRAMS: Program[] = [
  [/^(?:cp|mv|install|ln)$/, copy],
  [
    /^(?:cd|pushd|popd)$/,
    ({ state, name, args }) => {
      const target = optionsOf(args).operands[0]?.text ?? (name === 'cd' ? '~' : '-');
      if (target === '-') state.leaveFolder();
      else state.changeFolder(target);
      return undefined;
    },
  ],
  [/^tar$/, tar],
  [/^zip$/, zip],
  [/^find$/, find],
  [/^dd$/, dd],
  [/^crontab$/, crontab],
  [
    /^(?:rm|unlink|rimraf|srm)$/,
    eachOperand('', ({ state, name }, path, has) =>
      state.remove(path, name === 'rimraf' || has('-r', '-R', '--recursive')),
    ),
  ],
  [/^(?:shred|truncate)$/, eachOperand('-n -s', ({ state }, path) => state.write(path.text, literal('')))],
  [
    /^tee$/,
    eachOperand('', ({ state, input }, path, has) =>
      state.write(path.text, input ?? state.unknown(), { append: has('-a', '--append') }),
    ),
  ],
];
