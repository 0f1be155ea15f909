const MASK = '/***';

/**
 * A URL as lists, logs and errors show it: only its scheme, host and port. The path or the query of a webhook's or a
 * hosted server's URL is often its credential.
 */
export function maskUrl(url: string | URL): string {
  const text = String(url);
  if (!URL.canParse(text)) return MASK;
  const { protocol, host, pathname, search, hash } = new URL(text);
  const isBare = pathname.length <= 1 && !search && !hash;
  return `${protocol}//${host}${isBare ? (text.endsWith('/') ? '/' : '') : MASK}`;
}

/** Whether a URL came from `maskUrl`, as it does when a client sends back what it was shown. */
export const isMaskedUrl = (url: string): boolean => url.endsWith(MASK) && maskUrl(url) === url;

/**
 * Shows a URL with its path, which says which of a source's files is meant, but not its query, which can hold a
 * signature.
 */
export const withoutQuery = (url: string | URL): string => String(url).replace(/[?#].*/s, '');

/** Masks each URL in a text, such as a word of a command. */
export const maskUrlsIn = (text: string): string => text.replace(/\b(?:https?|wss?):\/\/[^\s"']+/gi, maskUrl);
