import type { InterpreterState } from '../interpreter-state.js';
import { hasHole, literal, taintsOf, type Value } from '../value.js';

/** A call of something that the script did not define. */
export interface Call {
  state: InterpreterState;
  language: 'python' | 'javascript';
  /** Such as `os.path.join`; empty where the callee does not come from a library. */
  symbol: string;
  method: string;
  receiver: Value | undefined;
  args: Value[];
  named: Map<string, Value>;
  member: (object: Value, key: Value) => Value;
  load: (module: string) => Value;
  forEachItem: (iterable: Value, body: (item: Value) => void) => void;
  print: (value: Value) => void;
}

/** Simulates the library functions whose names match. If it returns undefined, the next matching model is tried. */
export type Model = [callee: RegExp, apply: (call: Call) => Value | undefined];

export const argument = ({ args, named, state }: Call, at: number, name = ''): Value =>
  args[at] ?? named.get(name) ?? state.unknown();

/** Keyword arguments, and the members of option objects. */
export function optionsIn({ args, named }: Call): Map<string, Value> {
  return new Map([...args.flatMap(({ fields }) => [...(fields ?? [])]), ...named]);
}

/** Hands a result to the callbacks among the arguments, and returns it. */
export function yielding({ args }: Call, result: Value, position = 0): Value {
  for (const { call } of args) call?.([...Array.from({ length: position }, () => literal('')), result]);
  return result;
}

/** A value as a serialiser would write it, as far as it is known. */
export function serialised(value: Value, depth = 0): Value {
  if (depth > 5 || !(value.fields ?? value.items)) return value;
  const entries = [...(value.fields ?? []), ...(value.items?.entries() ?? [])].slice(0, 50);
  const parts = entries.map(
    ([key, member]) => `${value.fields ? `"${key}": ` : ''}${serialised(member, depth + 1).text}`,
  );
  const known = parts.filter((part) => part.length < 10_000).join(', ');
  return literal(`{${known}${hasHole(known) ? '' : ' '}}`, taintsOf(value));
}
