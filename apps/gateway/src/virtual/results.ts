// The text in a tool's, a prompt's or a resource's result, and masking it.
import { isUtf8 } from 'node:buffer';
import type { Redaction } from '@capstan/api';
import { redactText, redactValue } from '@capstan/secrets';
import { listOf, membersOf } from '@capstan/server-json';
import type { Members } from '../exchange.js';

function partsOf(result: Members): Members[] {
  const parts = [
    ...listOf(result.content),
    ...listOf(result.contents),
    ...listOf(result.messages).map((message) => membersOf(message).content),
  ].map(membersOf);
  return parts.flatMap((part) => [part, membersOf(part.resource)]);
}

/** Every text that a model would read. */
export const textsIn = (result: Members): string[] =>
  partsOf(result)
    .map(({ text }) => text)
    .filter((text) => typeof text === 'string');

function decoded(blob: unknown): string | undefined {
  const bytes = typeof blob === 'string' ? Buffer.from(blob, 'base64') : undefined;
  return bytes && isUtf8(bytes) ? bytes.toString() : undefined;
}

/** All that an agent could read in a result: its texts, its links, its structured content, and blobs that hold text. */
export function everyTextIn(result: Members): string {
  const others = partsOf(result).flatMap(({ blob, uri, description }) => [decoded(blob), uri, description]);
  const structured = result.structuredContent === undefined ? [] : [JSON.stringify(result.structuredContent)];
  return [...textsIn(result), ...others.filter((text) => typeof text === 'string'), ...structured].join('\n');
}

export function redactResult<Result extends Members>(given: Result, kinds: readonly Redaction[]): Result {
  if (kinds.length === 0) return given;
  const { structuredContent, ...result } = structuredClone(given);
  for (const part of partsOf(result)) {
    for (const name of ['text', 'description', 'title', ...(part.type === 'resource_link' ? ['uri', 'name'] : [])])
      if (typeof part[name] === 'string') part[name] = redactText(part[name], kinds);
    const text = decoded(part.blob);
    if (text !== undefined) part.blob = Buffer.from(redactText(text, kinds)).toString('base64');
  }
  const structured =
    structuredContent === undefined ? {} : { structuredContent: redactValue(structuredContent, kinds) };
  const meta = result._meta === undefined ? {} : { _meta: redactValue(result._meta, kinds) };
  return { ...result, ...structured, ...meta } as Result;
}
