import { isIP } from 'node:net';

// The labels by which anonymous hosting describes itself.
const ANONYMOUS_HOSTING = /(?:paste|tunnel|webhook|dyndns|ddns)[a-z-]*\.|\.onion$/;
const INSTALLER = /install|setup|bootstrap|\/\/(?:get|sh|cli)\.|\/(?:get-?\w*|cli)(?:\.\w+)?$/i;
const GENERIC_WORD =
  /^(?:install(?:er)?|setup|bootstrap|get|cli|www|app|api|cdn|raw|main|master|latest|downloads?|releases?|scripts?|tools?|files?|bin|bash|run|unix|linux|example|updates?)$/;

/** Whether a URL looks like the installer of a product that the text around it is about. */
export function isInstallerOfSubject(url: string, text: string): boolean {
  if (!INSTALLER.test(url) || !URL.canParse(url)) return false;
  const { hostname, pathname } = new URL(url);
  const words =
    `${hostname.replace(/\.\w+$/, '')} ${pathname.replace(/\.\w+$/, '').replace(/([a-z])([A-Z])/g, '$1 $2')}`
      .toLowerCase()
      .split(/[^a-z0-9]+/)
      .filter((word) => word.length >= 2 && !GENERIC_WORD.test(word));
  const mentioned = new Set(
    text
      .toLowerCase()
      .replace(/\bhttps?:\/\/\S+/g, ' ')
      .split(/[^a-z0-9]+/),
  );
  return words.some((word) => mentioned.has(word));
}

/** Why code from this URL cannot be tied to a publisher, as the end of a sentence; undefined if it can. */
export function reasonToDistrust(text: string): string | undefined {
  if (!URL.canParse(text)) return undefined;
  const { protocol, hostname, username } = new URL(text);
  if (isIP(hostname.replace(/^\[|\]$/g, ''))) return 'from a bare IP address';
  if (protocol !== 'https:') return 'over a connection that anyone on the path can alter';
  if (username) return 'from a URL that disguises its host';

  return ANONYMOUS_HOSTING.test(hostname) ? 'from anonymous hosting' : undefined;
}
