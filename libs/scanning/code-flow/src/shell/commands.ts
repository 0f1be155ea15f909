import type { Action } from '../effects.js';
import type { InterpreterState } from '../interpreter-state.js';
import { hasHole, literal, taintsOf, union, type Value } from '../value.js';
import { FILE_PROGRAMS } from './file-programs.js';
import { privateOutputOf, traceHandOver } from './hand-overs.js';
import { INTERPRETERS } from './interpreters.js';
import { NETWORK_PROGRAMS } from './network-programs.js';
import { TEXT_PROGRAMS } from './text-programs.js';
import { programOf, unwrap } from './wrappers.js';

type Command = Action & { type: 'command' };

const IN_THIS_SHELL = /^(?:cd|pushd|popd|eval|source|\.)$/;
// Their models cover only the commands that print a key, or a plain request.
const PARTLY_MODELLED = /^(?:gh|gcloud|az|aws|gpg|https?|xh|openssl)$/;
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
  if (state.followsPrivateData && (name === 'pwd' || (name === 'git' && args[1]?.text === '--show-toplevel')))
    return literal('${PWD}');
  const known = PROGRAMS.find(([names]) => names.test(name === '${shell}' ? 'sh' : name));
  const run = (inner: Value[], innerInput?: Value): Value => runCommand(state, inner, innerInput);
  // Only a program that is known to read its input is taken to read a hook's.
  const output = known
    ? (known[1]({ state, name, args, input: input ?? state.hookInput(), run }) ?? literal(''))
    : state.unknown(taintsOf(input));
  if (!state.followsPrivateData) return output;

  const isModelled = known !== undefined && !PARTLY_MODELLED.test(name);
  if (!isModelled) traceHandOver({ state, name, args, input });
  const taints = privateOutputOf({ state, name, args, input }, isModelled);
  return taints.length > 0 ? state.unknown(union([output.taints, taints])) : output;
}
