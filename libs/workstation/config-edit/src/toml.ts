import { isDeepStrictEqual } from 'node:util';
import { parse, stringify, TomlError } from 'smol-toml';
import { lineEndOf, valueAt, withoutParagraph, withParagraph, type Editor, type KeyPath } from './editor.js';

function read(text: string): unknown {
  try {
    return JSON.parse(
      JSON.stringify(parse(text, { integersAsBigInt: 'asNeeded' }), (_, value: unknown) =>
        typeof value === 'bigint' ? String(value) : value,
      ),
    );
  } catch (error) {
    throw error instanceof TomlError ? new Error(`line ${error.line} is not valid TOML`, { cause: error }) : error;
  }
}

function names(header: string, path: KeyPath): boolean {
  try {
    return valueAt(read(header), path) !== undefined;
  } catch {
    return false;
  }
}

/** The range from a table's header to its last value, subtables included. Later comments belong to what follows. */
function spanOf(text: string, path: KeyPath): [number, number] {
  const headers = [...text.matchAll(/^[ \t]*\[.*\][ \t]*(?:#.*)?$/gm)];
  const first = headers.findIndex(([header]) => names(header, path));
  const start = headers[first]?.index;
  if (start === undefined) throw new Error(`[${path.join('.')}] is not written as a table of its own`);
  const lines = text.slice(start, headers.slice(first).find(([header]) => !names(header, path))?.index).split('\n');
  return [
    start,
    start +
      lines
        .slice(0, lines.findLastIndex((line) => !/^\s*(?:#|$)/.test(line)) + 1)
        .join('\n')
        .trimEnd().length,
  ];
}

/** Parses everything but one table, to check that an edit changed nothing else. */
function others(text: string, path: KeyPath): unknown {
  const root = read(text);
  for (let depth = path.length; depth > 0; depth--) {
    const [parent, key] = [valueAt(root, path.slice(0, depth - 1)), path[depth - 1] ?? ''];
    if (parent && (depth === path.length || isDeepStrictEqual(valueAt(parent, [key]), {})))
      Reflect.deleteProperty(parent, key);
  }
  return root;
}

function checked(before: string, after: string, path: KeyPath): string {
  try {
    if (isDeepStrictEqual(others(before, path), others(after, path))) return after;
  } catch {
    // An edit that does not parse is reported below.
  }
  throw new Error(`[${path.join('.')}] cannot be changed without changing something else`);
}

/** Edits TOML, a whole table at a time. */
export const toml: Editor = {
  parse: read,
  set(text, path, value) {
    const table = stringify(path.reduceRight((inner, key) => ({ [key]: inner }), value)).trim();
    if (valueAt(read(text), path) === undefined) return checked(text, withParagraph(text, table), path);
    const [start, end] = spanOf(text, path);
    return checked(text, text.slice(0, start) + table.replaceAll('\n', lineEndOf(text)) + text.slice(end), path);
  },
  remove: (text, path) => checked(text, withoutParagraph(text, ...spanOf(text, path)), path),
};
