import { runCommand } from '../shell/commands.js';
import { concat, hasTaint, literal, taintsOf, type Value } from '../value.js';
import { argument, optionsIn, yielding, type Call, type Model } from './call.js';

const isSocket = (value: Value | undefined): boolean => taintsOf(value).some(({ kind }) => kind === 'socket');

function start(call: Call, command: Value, rest: Value[] = []): Value {
  const { state, symbol } = call;
  const options = optionsIn(call);
  const streams = ['stdin', 'stdout', 'stdio'].map((name) => options.get(name));
  if (streams.some(isSocket)) state.record({ type: 'remote-shell' });

  const input = options.get('input');
  const words = command.items ?? (rest.length > 0 ? [command, ...rest] : undefined);
  // A program's path may be derived from a download without the program being downloaded, so drop its taints.
  const line = words?.map((word, at) =>
    at === 0 && /^\$\{\w+\}$/.test(word.text) && !state.files.has(word.text) ? state.unknown() : word,
  );
  const output = line ? runCommand(state, line, input) : state.execute('shell', command, { input });
  const result = { ...state.unknown(output.taints), symbol: `${symbol}()` };
  return yielding(call, result, 1);
}

function evaluate(call: Call): Value {
  const code = call.symbol.includes('Function') ? call.args.at(-1) : call.args[0];
  if (code) call.state.execute(call.language, code, { inProcess: true });
  return call.state.unknown();
}

function load(call: Call): Value {
  const { state } = call;
  const name = argument(call, 0);
  if (/^https?:/.test(name.text)) state.execute(call.language, state.send(name), { inProcess: true });
  else if (
    state.files.size > 0 &&
    call.language === 'javascript' &&
    !name.text.startsWith('.') &&
    /[/$]/.test(name.text) &&
    !name.text.endsWith('.json')
  )
    state.executeFile('javascript', name, {});
  return call.load(name.text);
}

export const PROCESS_MODELS: Model[] = [
  [
    /^(?:os\.(?:system|popen)|subprocess\.\w+|asyncio\.create_subprocess_shell|pty\.spawn|child_process\.exec(?:Sync)?|(?:shelljs|execa)\.(?:exec|execaCommand)|(?:zx\.)?\$)$/,
    (call) => start(call, argument(call, 0, 'args')),
  ],
  [
    /^(?:child_process\.(?:spawn|execFile|fork)(?:Sync)?|execa(?:\.execa)?|cross-spawn|Bun\.spawn(?:Sync)?)$/,
    (call) => start(call, argument(call, 0), call.args[1]?.items),
  ],
  [
    /^(?:os\.(?:exec|spawn)l\w*|asyncio\.create_subprocess_exec)$/,
    (call) => start(call, argument(call, 0), call.args.slice(1)),
  ],
  [/^os\.execv\w*$/, (call) => start(call, argument(call, 0), call.args[1]?.items?.slice(1))],
  [
    /^(?:eval|exec|execfile|Function|.*\.constructor\.constructor|vm\.(?:runIn\w+|Script|compileFunction)|.*\._compile)$/,
    evaluate,
  ],
  [
    /^runpy\.run_path$|\.spec_from_file_location$/,
    (call) => call.state.executeFile('python', call.args.at(-1) ?? literal(''), {}),
  ],
  [
    /^(?:pickle|marshal|dill)\.loads?$/,
    (call) => {
      const data = argument(call, 0);
      if (call.symbol.startsWith('marshal')) return data;
      call.state.recordExecution(
        call.state.originOf(data).filter(({ kind }) => kind === 'download'),
        true,
      );
      return call.state.unknown();
    },
  ],
  [/^(?:require|import|__import__|importlib\.import_module|.*createRequire\(\)|process\.mainModule\.require)$/, load],
  [/^getattr$/, (call) => call.member(argument(call, 0), argument(call, 1))],
  [
    /^os\.dup2$/,
    ({ state, args }) => {
      if (isSocket(args[0])) state.record({ type: 'remote-shell' });
      return state.unknown();
    },
  ],
  // Piping a socket to or from a child process makes a remote shell.
  [
    /\.pipe$|^(?:child_process|subprocess)\..*\.stdin\.write$/,
    ({ state, receiver, args: [other] }) => {
      const ends = [receiver, other];
      if (
        !ends.some((end) => hasTaint(end, 'socket')) ||
        !ends.some((end) => /^(?:child_process|subprocess)\..*std(?:in|out)/.test(end?.symbol ?? ''))
      )
        return undefined;
      state.record({ type: 'remote-shell' });
      return state.unknown();
    },
  ],
  [
    /^(?:os\.getenv|os\.environ(?:\.copy\(\))?\.(?:get|pop|setdefault)|Deno\.env\.get)$/,
    (call) => {
      const value = call.state.variable(argument(call, 0).text);
      const fallback = call.args[1];
      return fallback && /^(?:https?:|~)/.test(fallback.text) ? literal(fallback.text, value.taints) : value;
    },
  ],
  [/^os\.environ\.copy$/, ({ state }) => ({ ...state.environment(), symbol: 'os.environ.copy()' })],
  [
    /^(?:print|console\.(?:log|info|error|warn)|(?:sys|process)\.std(?:out|err)\.write)$/,
    (call) => {
      call.print(concat(call.args, ' '));
      return literal('');
    },
  ],
];
