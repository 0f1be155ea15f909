import { canonicalJson } from '@capstan/text';
import { leafHash } from './tree.js';
import type { LogEntry } from './verify.js';

const AS_WRITTEN = /^\{"index":(\d+),"leafHash":"([\w+/=]*)","event":/;

/** Formats one line of an export. The event is embedded as the exact text that was hashed. */
export function toExportLine({ index, leafHash: hash, body, head }: LogEntry): string {
  const signed = head ? `"head":${JSON.stringify(head)},` : '';
  return `{"index":${index},"leafHash":"${hash}",${signed}"event":${body ?? 'null'}}`;
}

/** Parses a line of an export, even if a JSON tool has reformatted it. Undefined if the line is not an entry. */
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
