import type { IncomingHttpHeaders } from 'node:http';
import { SESSION_COOKIE, SESSION_HEADER } from '@capstan/api';

export const SESSION_PREFIX = 'session.';

export function cookieOf({ cookie = '' }: IncomingHttpHeaders, name: string): string | undefined {
  return new RegExp(`(?:^|; *)${name}=([\\w.-]+)`).exec(cookie)?.[1];
}

/** The cookie alone is worth nothing, so a request that another site causes is a stranger's. */
export function sessionAuthorization(headers: IncomingHttpHeaders): string | undefined {
  const proof = headers[SESSION_HEADER];
  const cookie = typeof proof === 'string' ? cookieOf(headers, SESSION_COOKIE) : undefined;
  return cookie === undefined ? undefined : `Bearer ${SESSION_PREFIX}${cookie}.${String(proof)}`;
}
