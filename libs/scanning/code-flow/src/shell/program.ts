import type { InterpreterState } from '../interpreter-state.js';
import type { Value } from '../value.js';

export interface Run {
  state: InterpreterState;
  name: string;
  args: Value[];
  input: Value | undefined;
  /** Runs another command, as `find -exec` does. */
  run: (words: Value[], input?: Value) => Value;
}

/** A model of the programs whose names match. `run` records their effects and returns their standard output, if any. */
export type Program = [names: RegExp, run: (run: Run) => Value | undefined];

export const flags = (list: string): string[] => list.split(' ');
