import type { InterpreterState } from '../interpreter-state.js';
import { hasHole, literal, taintsOf, type Value } from '../value.js';
import { FILE_PROGRAMS } from './file-programs.js';
import { INTERPRETERS } from './interpreters.js';
import { NETWORK_PROGRAMS } from './network-programs.js';
import { TEXT_PROGRAMS } from './text-programs.js';
import { programOf, unwrap } from './wrappers.js';

const PROGRAMS = [...INTERPRETERS, ...NETWORK_PROGRAMS, ...FILE_PROGRAMS, ...TEXT_PROGRAMS];

/** Traces one command line and returns its standard output. */
export function runCommand(state: InterpreterState, line: Value[], piped: Value | undefined): Value {
  const { words, isElevated, tookInput } = unwrap(line, piped);
  const [first, ...args] = words;
  if (!first) return literal('');
  const input = tookInput ? undefined : piped;
  const name = programOf(first.text);
  if (/^\$\{\w+\}$|^[^$]+$/.test(first.text)) state.recordExecution(state.originOf(first), false);
  state.record({ type: 'command', name, args: args.map(({ text }) => text), input: input?.text ?? '', isElevated });

  const isPath = /[/\\]/.test(first.text) || hasHole(first.text);
  const own = isPath ? state.executeFile('shell', first, { args, input }) : undefined;
  if (own) return own;
  const known = PROGRAMS.find(([names]) => names.test(name === '${shell}' ? 'sh' : name));
  if (!known) return state.unknown(taintsOf(input));
  const run = (inner: Value[], innerInput?: Value): Value => runCommand(state, inner, innerInput);
  return known[1]({ state, name, args, input, run }) ?? literal('');
}
