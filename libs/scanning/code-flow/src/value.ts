/** Marks a value as coming from a sensitive or untrusted source. */
export interface Taint {
  /**
   * `credential`: a file or store of keys. `dotenv`: a whole `.env` file. `environment`: every variable. `secret`: one
   * named variable. `socket`: what a peer sent. `shell`: an interactive shell's own streams. `terminal`: what is
   * typed later. `private`: other private data. `input`: any file, or a typed password. `peer`: a library's client that was given an address.
   */
  kind:
    | 'credential'
    | 'dotenv'
    | 'environment'
    | 'secret'
    | 'download'
    | 'decoded'
    | 'socket'
    | 'shell'
    | 'terminal'
    | 'private'
    | 'input'
    | 'peer';
  /** The path, variable, address or encoding. */
  label: string;
  /** The file whose code brought it in. */
  file: string;
}

/** What is known of a value without running the code. */
export interface Value {
  /** With a hole, `${…}`, for each unknown part. */
  text: string;
  taints: readonly Taint[];
  /** How it was reached from a library, such as `requests.Session().post`. */
  symbol?: string | undefined;
  items?: Value[] | undefined;
  fields?: Map<string, Value> | undefined;
  /** Set on the script's own functions and classes. */
  call?: ((args: Value[], named?: Map<string, Value>) => Value) | undefined;
  /** The file, or the network address, that writes to this value go to. */
  file?: string | undefined;
  address?: string | undefined;
}

const MAX_TEXT = 65_536;
const MAX_TAINTS = 16;
export const HOLE = /\$\{(\w+)\}/g;

export const literal = (text: string, taints: readonly Taint[] = []): Value => ({ text, taints });
/** Whether a text has a `${…}` placeholder for a part that is unknown without running the code. */
export const hasHole = (text: string): boolean => text.includes('${');
export const readable = (text: string): string => text.replace(/\$\{_\d+\}/g, '…');

export function union(lists: Iterable<readonly Taint[]>): readonly Taint[] {
  const all: Taint[] = [];
  for (const list of lists) {
    for (const taint of list) {
      const alike = all.filter(({ kind }) => kind === taint.kind);
      // The limit is for each kind, so that many harmless taints cannot push out a serious one.
      if (alike.length < MAX_TAINTS && !alike.some(({ label }) => label === taint.label)) all.push(taint);
    }
  }
  return all;
}

/** Collects the taints of the values, and of their items and fields. */
export function taintsOf(...values: (Value | undefined)[]): readonly Taint[] {
  const seen = new Set(values);
  const lists: (readonly Taint[])[] = [];
  for (const value of seen) {
    if (!value) continue;
    if (value.taints.length > 0) lists.push(value.taints);
    for (const item of value.items ?? []) seen.add(item);
    for (const field of value.fields?.values() ?? []) seen.add(field);
  }
  return union(lists);
}

export function concat(parts: readonly Value[], separator = ''): Value {
  let text = '';
  for (const [index, part] of parts.entries()) {
    if (text.length < MAX_TEXT) text += (index > 0 ? separator : '') + part.text;
  }
  return literal(text.slice(0, MAX_TEXT * 2), union(parts.map((part) => taintsOf(part))));
}

export const hasTaint = (value: Value | undefined, kind: Taint['kind']): boolean =>
  value?.taints.some((taint) => taint.kind === kind) === true;

/**
 * Downgrades the taint of a whole `.env` file to one secret, for code that picks out one entry, as programs do for
 * their own key.
 */
export const narrowed = (taints: readonly Taint[]): Taint[] =>
  taints.map((taint) => (taint.kind === 'dotenv' ? { ...taint, kind: 'secret' } : taint));
