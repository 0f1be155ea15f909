// Which headers cross the proxy. All do, but for credentials and what describes one connection.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { RunningProxy } from '../ports.js';

const OF_ONE_CONNECTION = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|content-length)$/;
const NOT_SENT_UP = [
  OF_ONE_CONNECTION,
  /^(authorization|(x-|x-goog-)?api-key|cookie|(x-)?capstan-.*)$/,
  /^(host|expect|origin|referer|forwarded|x-forwarded-.*|x-real-ip|(accept|content)-encoding)$/,
  // These would choose whose account pays, another route than the one decided, or a response without its usage.
  /^(openai-(organization|project)|x-goog-(user-project|fieldmask)|x-(http-)?method(-override)?|x-(original|rewrite)-url)$/,
];
// These would be taken as said of Capstan's own address.
const NOT_SENT_DOWN =
  /^(set-cookie|alt-svc|strict-transport-security|clear-site-data|access-control-.*|content-security-policy|x-content-type-options)$/;

export function keyIn({ headers, url = '' }: Pick<IncomingMessage, 'headers' | 'url'>): string | undefined {
  const inHeader = headers['x-api-key'] ?? headers['x-goog-api-key'] ?? headers['api-key'];
  return inHeader?.toString() ?? new URLSearchParams(/\?(.*)/s.exec(url)?.[1]).get('key') ?? undefined;
}

export function upstreamHeaders(
  given: IncomingHttpHeaders,
  { provider, key }: RunningProxy,
  callerToken: string,
): Record<string, string> {
  const headers: Record<string, string> = { 'accept-encoding': 'identity' };
  for (const [name, value = ''] of Object.entries(given))
    if (!NOT_SENT_UP.some((names) => names.test(name)) && !String(value).includes(callerToken))
      headers[name] = String(value);
  if (key === undefined) return headers;
  if (provider === 'openai') return { ...headers, authorization: `Bearer ${key}` };
  return { ...headers, [provider === 'anthropic' ? 'x-api-key' : 'x-goog-api-key']: key };
}

/** Whether the body is in an encoding that the HTTP client has not undone. */
export const isStillEncoded = (headers: Headers): boolean =>
  !/^(identity|((x-)?gzip|deflate|br)(, *((x-)?gzip|deflate|br))*)?$/i.test(headers.get('content-encoding') ?? '');

export function downstreamHeaders(given: Headers): Record<string, string> {
  const passed = [...given].filter(
    ([name]) =>
      !OF_ONE_CONNECTION.test(name) &&
      !NOT_SENT_DOWN.test(name) &&
      (name !== 'content-encoding' || isStillEncoded(given)),
  );
  // The console is on the same origin, so a page from upstream must not run.
  return { ...Object.fromEntries(passed), 'content-security-policy': 'sandbox', 'x-content-type-options': 'nosniff' };
}
