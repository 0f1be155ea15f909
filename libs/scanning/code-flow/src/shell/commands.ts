import type { Action } from '../effects.js';
import type { InterpreterState } from '../interpreter-state.js';
import { hasHole, literal, taintsOf, type Value } from '../value.js';
import { FILE_PROGRAMS } from './file-programs.js';
import { INTERPRETERS } from './interpreters.js';
import { NETWORK_PROGRAMS } from './network-programs.js';
import { TEXT_PROGRAMS } from './text-programs.js';
import { programOf, unwrap } from './wrappers.js';

type Command = Action & { type: 'command' };

const IN_THIS_SHELL = /^(?:cd|pushd|popd|eval|source|\.)$/;
const PROGRAMS = [...INTERPRETERS, ...NETWORK_PROGRAMS, ...FILE_PROGRAMS, ...TEXT_PROGRAMS];

/** Traces one command line and returns its standard output. */
export function runCommand(state: InterpreterState, line: Value[], piped = state.terminal): Value {
  const { words, isElevated, tookInput, folder } = unwrap(line, piped);
  const [first, ...args] = words;
  if (!first) return literal('');
  const input = tookInput ? undefined : piped;
  const name = programOf(first.text);
  function trace(program: Value): Value {
    if (folder !== undefined) state.changeFolder(folder);
    if (/^\$\{\w+\}$|^[^$]+$/.test(program.text)) state.recordExecution(state.originOf(program), false);
    const texts = args.map(({ text }) => text);
    const effect = state.record<Command>({
      type: 'command',
      name,
      spelling: program.text,
      args: texts,
      input: input?.text ?? '',
      isElevated,
    });
    const isPath = /[/\\]/.test(program.text) || hasHole(program.text);
    const output =
      (isPath ? state.executeFile('shell', program, { args, input }) : undefined) ?? model(state, name, args, input);
    effect.output = output.text;
    return output;
  }
  return IN_THIS_SHELL.test(name) ? trace(first) : state.inSubprocess(() => trace(first));
}

function model(state: InterpreterState, name: string, args: Value[], input: Value | undefined): Value {
  const known = PROGRAMS.find(([names]) => names.test(name === '${shell}' ? 'sh' : name));
  if (!known) return state.unknown(taintsOf(input));
  const run = (inner: Value[], innerInput?: Value): Value => runCommand(state, inner, innerInput);
  return known[1]({ state, name, args, input, run }) ?? literal('');
}
