// JSON that Capstan and the party behind it must read in the same way.
import { isUtf8 } from 'node:buffer';
import { membersOf } from '@capstan/server-json';
import type { Members } from '../../exchange.js';

const MAX_DEPTH = 200;

/** Its message completes "Capstan cannot read this: …", and quotes nothing of a prompt or a response. */
export class Unreadable extends Error {}

export const isMembers = (value: unknown): value is Members =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const stringOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

export const isAbsent = (value: unknown): value is null | undefined => value === undefined || value === null;

/** The objects in a list of a request. Gemini also takes one object in place of a list. */
export const objectsIn = (value: unknown): Members[] => [value].flat().filter(isMembers);

/** The objects in a list of a response, where anything else could hide a tool call. */
export function requireObjects(value: unknown, what: string): Members[] {
  if (isAbsent(value)) return [];
  if (Array.isArray(value) && value.every(isMembers)) return value;
  throw new Unreadable(`"${what}" is not a list of objects`);
}

export function requireIndex(value: unknown): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 0) return value;
  throw new Unreadable('an index is not a whole number');
}

export function utf8Of(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new Unreadable('it is not UTF-8');
  return bytes.toString().replace(/^\uFEFF/, '');
}

function endOfString(json: string, start: number): number {
  for (let end = json.indexOf('"', start + 1); ; end = json.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (json[end - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return end;
  }
}

function keysWrittenIn(validJson: string): number {
  let keys = 0;
  for (let at = 0; at < validJson.length; at++) {
    if (validJson[at] === '"') at = endOfString(validJson, at);
    else if (validJson[at] === ':') keys++;
  }
  return keys;
}

function keysIn(value: unknown, depth: number): number {
  if (typeof value !== 'object' || value === null) return 0;
  if (depth > MAX_DEPTH) throw new Unreadable(`it is nested over ${MAX_DEPTH} levels deep`);
  const items: unknown[] = Array.isArray(value) ? value : Object.values(membersOf(value));
  return items.reduce<number>((sum, item) => sum + keysIn(item, depth + 1), Array.isArray(value) ? 0 : items.length);
}

/** Refuses a key that is given twice, since some parsers take the first value and others the last. */
export function parseStrictly(json: string, parse: (json: string) => unknown = JSON.parse): Members {
  let value: unknown;
  try {
    value = parse(json);
  } catch {
    throw new Unreadable('it is not JSON');
  }
  if (!isMembers(value)) throw new Unreadable('it is not a JSON object');
  if (keysIn(value, 0) !== keysWrittenIn(json)) throw new Unreadable('an object has the same key twice');
  return value;
}
