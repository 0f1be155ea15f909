import type { IncomingHttpHeaders } from 'node:http';
import { SESSION_COOKIE, SESSION_HEADER } from '@capstan/api';

export const SESSION_PREFIX = 'session.';

export function cookieOf({ cookie = '' }: IncomingHttpHeaders, name: string): string | undefined {
  return new RegExp(`(?:^|; *)${name}=([\\w.-]+)`).exec(cookie)?.[1];
}

/**
 * Builds a session's bearer token from its cookie and its proof header. Both are needed, so a cross-site request, which
 * has only the cookie, is unauthenticated.
 */
export function sessionAuthorization(headers: IncomingHttpHeaders): string | undefined {
  const proof = headers[SESSION_HEADER];
  const cookie = typeof proof === 'string' ? cookieOf(headers, SESSION_COOKIE) : undefined;
  return cookie === undefined ? undefined : `Bearer ${SESSION_PREFIX}${cookie}.${String(proof)}`;
}
