import type { Machine } from '../machine.js';
import type { Value } from '../value.js';

export interface Run {
  machine: Machine;
  name: string;
  args: Value[];
  input: Value | undefined;
  /** Runs another command, as `find -exec` does. */
  run: (words: Value[], input?: Value) => Value;
}

/** What is known of some programs: their names, and their effects. It returns their standard output, if they have any. */
export type Program = [names: RegExp, run: (run: Run) => Value | undefined];

export const flags = (list: string): string[] => list.split(' ');
