import { isAbsolute, resolve } from 'node:path';
import { namespaceOfRepository } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { checkTarget, type Response } from '@capstan/outbound';

import type { Described, FetchContext } from './adapter.js';

const HOST_FIRST = /^[\w-]+(\.[\w-]+)+(:\d+)?(\/|$)/;
const SECRET_PARAMETER = /token|secret|passw|signature|^(sig|key|api[_-]?key|auth)$/i;

export const isWebUrl = (location: string): boolean =>
  /^https?:\/\//i.test(location) || (HOST_FIRST.test(location) && location.includes('/'));

/** The path of a URL or a file, to tell its type by. */
export const pathOf = (location: string): string =>
  isAbsolute(location) ? location : isWebUrl(location) ? location.replace(/[?#].*/s, '') : '';

export function describeUrl(location: string): Described {
  const url = checkTarget(HOST_FIRST.test(location) ? `https://${location}` : location);
  if ([...url.searchParams.keys()].some((name) => SECRET_PARAMETER.test(name))) {
    throw new CapstanError(
      'invalid_request',
      'A URL with credentials would show in logs. Give the source a token instead.',
    );
  }
  url.hash = '';
  // On a forge the first segment is the owner; elsewhere a path says nothing about who publishes.
  const owner = /^(github|gitlab)\.com$/.test(url.hostname) ? `${url.pathname.split('/')[1] ?? ''}/-` : '';
  return { location: url.href, namespace: namespaceOfRepository(url.hostname, owner), isLocal: false };
}

export function describeFile(location: string): Described {
  return isAbsolute(location) ? { location: resolve(location), isLocal: true } : describeUrl(location);
}

/** Sends a GET request, with the source's token only if the URL has the source's own origin. */
export function get(
  url: string | URL,
  { http, credentials: { username, token } }: FetchContext,
  sourceLocation = url,
): Promise<Response> {
  const authorization =
    username === undefined
      ? `Bearer ${token ?? ''}`
      : `Basic ${Buffer.from(`${username}:${token ?? ''}`).toString('base64')}`;
  const isOwn = token !== undefined && new URL(url).origin === new URL(sourceLocation).origin;
  return http.send(url, { headers: isOwn ? { authorization } : {} });
}

/** The first bytes that a URL answers with; undefined for an error status or a web page. */
export async function peek(url: string | URL, context: FetchContext): Promise<Buffer | undefined> {
  const response = await get(url, context);
  const chunks: Buffer[] = [];
  try {
    for await (const chunk of context.http.chunks(response)) {
      chunks.push(chunk);
      if (Buffer.concat(chunks).length >= 4096) break;
    }
  } catch {
    context.signal.throwIfAborted();
    return undefined;
  }
  return Buffer.concat(chunks);
}
