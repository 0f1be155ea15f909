import { resolve } from 'node:path';
import { CapstanError } from '@capstan/errors';
import { defaultDataDirectory, readLocalServer } from '@capstan/locations';
import { readLogin, type Login } from './saved.js';

export const dataDirectoryOf = (given: string | undefined): string => (given ? resolve(given) : defaultDataDirectory());

export function toServerUrl(text: string, what: string): string {
  const url = text.trim().replace(/\/+$/, '');
  if (!(/^https?:\/\//.test(url) && URL.canParse(url)))
    throw new CapstanError('invalid_request', `${what} must be an http:// or https:// URL.`);
  return url;
}

/**
 * Finds the server and its credential: in the environment, else the saved login, else the data directory. Naming a data
 * directory skips the login.
 */
export function findServer(dataDir: string | undefined): Login & { isLocal: boolean } {
  const given = process.env.CAPSTAN_URL?.trim();
  const url = given ? toServerUrl(given, 'CAPSTAN_URL') : undefined;
  const token = process.env.CAPSTAN_TOKEN?.trim();
  if (token && !/^[\x21-\x7e]+$/.test(token))
    throw new CapstanError('invalid_request', 'CAPSTAN_TOKEN holds characters that no key has.');
  if (url && token) return { url, token, isLocal: false };

  // A stored credential goes only to the server that it is for.
  const login = dataDir === undefined ? readLogin() : undefined;
  if (login && (url ?? login.url) === login.url)
    return { ...(token ? { url: login.url, token } : login), isLocal: false };
  const local = readLocalServer(dataDirectoryOf(dataDir));
  if (url && url !== local?.url)
    throw new CapstanError('unauthenticated', `Set CAPSTAN_TOKEN to a key for ${url}, or run "capstan login".`);
  if (!local)
    throw new CapstanError(
      'unavailable',
      `No server runs on ${dataDirectoryOf(dataDir)}. Start one with "capstan up", run "capstan login", or set CAPSTAN_URL and CAPSTAN_TOKEN.`,
    );
  return { url: local.url, token: token?.length ? token : local.token, isLocal: true };
}
