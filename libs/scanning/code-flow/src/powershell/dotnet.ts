// What calls of .NET methods do.
import type { InterpreterState } from '../interpreter-state.js';
import { PRIVATE } from '../private-data.js';
import { concat, hasHole, literal, taintsOf, type Value } from '../value.js';

interface MethodCall {
  state: InterpreterState;
  /** The object, or the type's name as its text. */
  target: Value;
  args: Value[];
  first: Value;
}

function download({ state, args: [, path], first }: MethodCall): Value {
  const answer = state.send(first);
  if (path) state.write(path.text, answer);
  return answer;
}

function replace({ state, target, first, args: [, other] }: MethodCall): Value {
  const isKnown =
    other && first.text !== '' && !hasHole(first.text) && target.text.length * other.text.length < 1 << 20;
  return isKnown
    ? { ...target, text: target.text.replaceAll(first.text, () => other.text) }
    : state.unknown(target.taints);
}

/** Records a capture as a command, so that the rules for programs that capture apply to it too. */
const capture =
  (name: string) =>
  ({ state }: MethodCall): Value => {
    state.record({ type: 'command', name, args: [], input: '', isElevated: false });
    return state.unknown(state.private(PRIVATE.capture));
  };

// Each pattern is matched against `type::method` or `.method`, in lower case.
const METHODS: [RegExp, (call: MethodCall) => Value | undefined][] = [
  [/\.(?:download(?:string|data|file)|openread|get(?:string|bytearray)async)\w*$/, download],
  [/\.uploadfile\w*$/, ({ state, first, args }) => state.send(first, { body: [state.read(args.at(-1) ?? first)] })],
  [
    /\.(?:upload(?:string|data|values)\w*|p(?:ost|ut)async)$/,
    ({ state, first, args }) => state.send(first, { body: args.slice(1) }),
  ],
  [/file::(?:read|open(?:read|text))\w*$/, ({ state, first }) => state.read(first)],
  [
    /file::(?:write|append)all\w+$/,
    ({ state, first, args }) => {
      state.write(first.text, args[1] ?? state.unknown());
      return undefined;
    },
  ],
  [
    /(?:file|directory)::delete$/,
    ({ state, first, args }) => {
      state.remove(first, args[1]?.text === 'true');
      return undefined;
    },
  ],
  [/clipboard::get\w+$/, capture('get-clipboard')],
  [/\.copyfromscreen$/, capture('copyfromscreen')],
  [/[.:]getasynckeystate$/, capture('getasynckeystate')],
  [/[.:]getkeyboardstate$/, capture('getkeyboardstate')],
  [/[.:]setwindowshookex[aw]?$/, capture('setwindowshookex')],
  [/path::combine$/, ({ args }) => concat(args, '/')],
  [/convert::frombase64string$/, ({ state, first }) => state.decoded('base64', first)],
  [/\.getstring$|scriptblock::create$/, ({ first }) => first],
  [/\.invokescript$|\.addscript$/, ({ state, first }) => state.execute('powershell', first)],
  [
    /assembly::load$/,
    ({ state, first }) => {
      state.recordExecution(state.originOf(first), true);
      return undefined;
    },
  ],
  [/environment::getenvironmentvariables$/, ({ state }) => state.environment()],
  [/environment::getenvironmentvariable$/, ({ state, first }) => state.variable(first.text.toUpperCase())],
  [
    /environment::getfolderpath$/,
    ({ state, first }) =>
      /^(?:userprofile|desktop|mydocuments)$/i.test(first.text)
        ? literal(`~/${first.text.replace(/^(?:userprofile|my)/i, '')}`)
        : state.unknown(),
  ],
  [/tcp(?:client|listener)::new$/, ({ state, args }) => state.connect(concat(args, ':'))],
  [/\.(?:trim\w*|tostring|tolower|toupper)$/, ({ target }) => target],
  [/\.replace$/, replace],
];

export function callMethod(state: InterpreterState, target: Value, method: string, args: Value[]): Value {
  const [, model] = METHODS.find(([pattern]) => pattern.test(method)) ?? [];
  if (model) return model({ state, target, args, first: args[0] ?? state.unknown() }) ?? literal('');
  if (target.address !== undefined && /\.(?:write|send)\w*$/.test(method))
    state.send(literal(target.address), { body: args });
  return { ...state.unknown(taintsOf(target, ...args)), address: target.address };
}
