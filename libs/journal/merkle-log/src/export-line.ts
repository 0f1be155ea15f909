import { canonicalJson } from '@capstan/text';
import { leafHash } from './tree.js';
import type { LogEntry } from './verify.js';

const AS_WRITTEN = /^\{"index":(\d+),"leafHash":"([\w+/=]*)","event":/;

/** One line of an export. The event stands in it as the very text that was hashed. */
export function toExportLine({ index, leafHash: hash, body, head }: LogEntry): string {
  const signed = head ? `"head":${JSON.stringify(head)},` : '';
  return `{"index":${index},"leafHash":"${hash}",${signed}"event":${body ?? 'null'}}`;
}

/** Undefined for a line that is not an entry. A line that a JSON tool has respelled reads the same. */
export function parseExportLine(line: string): LogEntry | undefined {
  const [start, index, hash] = AS_WRITTEN.exec(line) ?? [];
  const text = line.slice(start?.length, -1);
  if (hash !== undefined && line.endsWith('}') && leafHash(text).toString('base64') === hash)
    return { index: Number(index), leafHash: hash, body: text };
  try {
    const { event, ...rest } = JSON.parse(line) as Omit<LogEntry, 'body'> & { event: unknown };
    if (typeof rest.index !== 'number' || typeof rest.leafHash !== 'string' || event === undefined) return undefined;
    return { ...rest, body: event === null ? null : canonicalJson(event) };
  } catch {
    return undefined;
  }
}
