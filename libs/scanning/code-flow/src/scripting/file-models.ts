import { concat, literal, taintsOf, type Value } from '../value.js';
import { argument, optionsIn, serialised, yielding, type Call, type Model } from './call.js';

const FS = String.raw`(?:fs|fs-extra|graceful-fs|Deno|Bun)(?:\.promises)?`;
const inFs = (names: string): RegExp => new RegExp(String.raw`^${FS}\.(?:${names})(?:Sync)?$`);

function joined({ args }: Call): Value {
  // Restart the path at the last part that begins with `~`. Other absolute parts restart it only in some libraries.
  const start = Math.max(
    args.findLastIndex(({ text }) => text.startsWith('~')),
    0,
  );
  return args.length > 0 ? concat(args.slice(start), '/') : literal('.');
}

function open(call: Call, path: Value, mode: Value | undefined): Value {
  const { state } = call;
  if (/^[wax]|^r\w?\+/.test(mode?.text ?? ''))
    return { ...state.unknown(), file: path.text, fields: new Map([['name', path]]) };
  const { text, taints } = state.read(path);
  return literal(text, taints);
}

function write(
  { state }: Call,
  path: string | undefined,
  content: Value | undefined,
  append = false,
): Value | undefined {
  if (path === undefined) return undefined;
  state.write(path, content ? serialised(content) : literal(''), { append });
  return state.unknown();
}

function remove({ state }: Call, path: Value | undefined, isRecursive: boolean): Value | undefined {
  if (path) state.remove(path, isRecursive || path.text.endsWith('/*'));
  return path && state.unknown();
}

function copy(call: Call): Value | undefined {
  const source = argument(call, 0);
  const target = argument(call, 1);
  return target.file === undefined
    ? write(call, target.text, call.state.read(source))
    : write(call, target.file, source);
}

/** Models a tar or zip writer, whose `add` and `write` take the path of a file to put in the archive. */
function archive(call: Call): Value {
  const { state } = call;
  const target = optionsIn(call).get('fileobj') ?? argument(call, 0);
  const add = (args: Value[]): Value => {
    const content = state.read(args[0] ?? literal(''));
    target.taints = taintsOf(target, content);
    state.write(target.text, content, { append: true });
    return literal('');
  };
  const method = { ...state.unknown(), call: add };
  return {
    ...state.unknown(),
    fields: new Map([
      ['add', method],
      ['write', method],
    ]),
  };
}

function listing({ state }: Call, folder: Value | undefined, pattern = '*'): Value | undefined {
  if (!folder) return undefined;
  const taints = state.privateDataIn(folder);
  return /^[*/]+$/.test(pattern)
    ? literal(`${folder.text}/*`, taints)
    : { ...literal('${_0}'), items: [literal(`${folder.text}/${pattern}`, taints)] };
}

function namesIn(call: Call): Value {
  const taints = call.state.privateDataIn(argument(call, 0));
  const name = literal('*', taints);
  // With `withFileTypes`, each item is an object.
  return {
    ...literal('${_0}', taints),
    items: [optionsIn(call).has('withFileTypes') ? { ...name, fields: new Map([['name', name]]) } : name],
  };
}

export const FILE_MODELS: Model[] = [
  [/^(?:os\.homedir|(?:pathlib\.)?Path\.home)$/, () => literal('~')],
  [
    /^(?:os\.getcwd|(?:pathlib\.)?Path\.cwd|process\.cwd)$/,
    ({ state }) => (state.followsPrivateData ? literal('${PWD}') : undefined),
  ],
  [/^getpass\.getpass$/, ({ state }) => state.unknown(state.input('a typed password'))],
  [/^(?:input|fileinput\.input)$/, ({ state }) => state.hookInput()],
  [/^(?:os\.tmpdir|tempfile\.gettempdir)$/, () => literal('/tmp')],
  [/^(?:os\.path\.join|(?:pathlib\.)?(?:Pure|Posix)?Path|path\.(?:posix\.)?(?:join|resolve))$/, joined],
  [/\.joinpath$/, (call) => concat([call.receiver ?? literal(''), ...call.args], '/')],
  [/^os\.path\.(?:expanduser|expandvars|abspath|realpath|normpath)$/, (call) => argument(call, 0)],
  [/^tempfile\.NamedTemporaryFile$/, (call) => open(call, call.state.unknown(), literal('w'))],
  [
    /^(?:open|io\.open|codecs\.open)$/,
    (call) => open(call, argument(call, 0, 'file'), call.args[1] ?? call.named.get('mode')),
  ],
  [/^(?:tarfile\.open|zipfile\.ZipFile)$/, archive],
  [
    /^shutil\.make_archive$/,
    (call) => {
      const path = argument(call, 0);
      const content = call.state.read(argument(call, 2, 'root_dir'));
      write(call, path.text, content);
      call.state.leave(`${path.text}.${argument(call, 1, 'format').text.replace('gztar', 'tar.gz')}`, content.taints);
      return path;
    },
  ],
  [/^\.open$/, (call) => call.receiver && open(call, call.receiver, call.args[0] ?? call.named.get('mode'))],
  [/\.read_(?:text|bytes)$/, (call) => call.receiver && open(call, call.receiver, undefined)],
  [/\.write_(?:text|bytes)$/, (call) => write(call, call.receiver?.text, call.args[0])],
  [/^(?:dotenv\.dotenv_values|sqlite3\.connect)$/, (call) => open(call, call.args[0] ?? literal('.env'), undefined)],
  [
    inFs('readFile|readTextFile|readJson|createReadStream|file'),
    (call) => yielding(call, open(call, argument(call, 0), undefined), 1),
  ],
  [inFs('createWriteStream'), (call) => open(call, argument(call, 0), literal('w'))],
  [
    inFs('writeFile|writeTextFile|outputFile|writeJson|appendFile|write'),
    (call) => write(call, argument(call, 0).text, call.args[1], call.symbol.includes('append')),
  ],
  [/\.(?:write|writelines|end)$/, (call) => write(call, call.receiver?.file, call.args[0], true)],
  [/\.pipe$/, (call) => write(call, call.args[0]?.file, call.receiver) && call.args[0]],
  [/^(?:json|yaml|toml\w*|plistlib)\.(?:safe_)?dump$/, (call) => write(call, call.args[1]?.file, call.args[0])],
  [/^shutil\.(?:copy\w*|move)$/, copy],
  [inFs('copyFile|cp|copy|rename'), copy],
  [/^(?:shutil\.rmtree|rimraf(?:\.\w+)?)$/, (call) => remove(call, argument(call, 0, 'path'), true)],
  [/^os\.(?:remove|unlink)$/, (call) => remove(call, call.args[0], false)],
  [/^os\.(?:rename|replace)$/, copy],
  [/^\.unlink$/, (call) => remove(call, call.receiver, false)],
  [
    inFs('rm|rmdir|unlink|remove|emptyDir'),
    (call) => remove(call, call.args[0], optionsIn(call).has('recursive') || /remove|empty/.test(call.symbol)),
  ],
  [/^os\.(?:walk|scandir)$/, (call) => listing(call, call.args[0])],
  [/^os\.listdir$/, namesIn],
  [inFs('readdir'), namesIn],
  [
    /^(?:glob\.i?glob|(?:fast-)?glob(?:by)?\.(?:sync|globSync))$/,
    (call) => ({
      ...literal('${_0}'),
      items: [literal(argument(call, 0).text, call.state.privateDataIn(argument(call, 0)))],
    }),
  ],
  [/^\.(?:iterdir|r?glob)$/, (call) => listing(call, call.receiver, call.args[0]?.text)],
];
