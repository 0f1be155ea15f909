import { isIP } from 'node:net';

/** The host in a URL, `host:port` or `user@host:path`, in lower case. Unknown subdomains are left out. */
export function hostOf(address: string): string | undefined {
  // In a URL the user's part ends at the last `@` before any path, query or fragment.
  const authority =
    /^(?:[a-z][a-z0-9+.-]{0,20}:\/\/(?:[^/?#\s]{0,200}@)?|[^/?#@\s]{0,200}@)?(\[[\da-f:]+\]|[^/:?#\s]{1,300})/i.exec(
      address.trim(),
    )?.[1];
  const host = authority
    ?.replace(/^.*\$\{\w+\}[\w-]*\.(?=[\w-]+\.)/, '')
    .replace(/(?<=\.[a-z]{2,30})\$\{\w+\}.*$|^\[|\]$|\.$/gi, '')
    .toLowerCase();
  if (!host) return undefined;
  return host === 'localhost' || isIP(host) || /^(?:[\p{L}\d-]+\.)+(?:\p{L}{2,}|xn--[\w-]+)$/u.test(host)
    ? host
    : undefined;
}

export const isLoopback = (host: string): boolean => /^(?:(?:.+\.)?localhost|127\.[\d.]+|0\.0\.0\.0|::1)$/.test(host);

// Matches the host names of paste sites, tunnels, request catchers and other anonymous hosting.
const ANONYMOUS_HOSTING = /(?:paste|tunnel|dyndns|ddns|requestbin|requestcatcher)[a-z-]*\.|^webhook\.[a-z]+$|\.onion$/;

/** Why an address cannot be tied to a publisher; undefined if it can. */
export function reasonToDistrust(address: string): string | undefined {
  const host = hostOf(address);
  if (host === undefined || isLoopback(host)) return undefined;
  if (isIP(host)) return 'a bare IP address';
  if (/^\w+:\/\/[^/@:]*\.[^/@:]*@/.test(address)) return 'a URL that disguises its host';
  if (ANONYMOUS_HOSTING.test(host)) return 'anonymous hosting';
  return /^(?:http|t?ftp):/i.test(address) ? 'a connection that anyone on the path can alter' : undefined;
}

/** The name of a storage bucket, or the host, that an address fixes. Undefined for this machine or an unknown one. */
export function outsidePlaceOf(address: string): string | undefined {
  const bucket = /^(?:s3|gs|az|b2|bucket|rclone|paste):\/\/([\w.-]+)(?:\/|$)/.exec(address)?.[1];
  const host = bucket ?? hostOf(address);
  return host === undefined || isLoopback(host) ? undefined : host;
}

/** Whether a whole word is a URL, a mail address or `user@host:path` that names an outside place. */
export const isFixedAddress = (word: string): boolean =>
  /^(?:(?!file:)[a-z][\w+]{1,20}:\/\/\S+|[\w.+-]+@[a-z][\w.-]+(?::\S*)?)$/i.test(word.slice(0, 500)) &&
  outsidePlaceOf(word) !== undefined;
