import { hostOf, isLoopback, reasonToDistrust } from './addresses.js';
import type { Action, Carried } from './effects.js';
import type { Taint } from './value.js';

const GRAVITIES = ['critical', 'high', 'medium', 'low'] as const;
type Gravity = (typeof GRAVITIES)[number];

const GENERIC_WORD =
  /^(?:api|key|secret|token|access|auth|private|public|password|passwd|pass|pat|client|id|app|my|your|user|admin|bearer|session|refresh|service|account|credentials?|env|local|json|config|bot|personal|test|prod|dev|the)$/;
const SIGN_IN = /oauth|\/(?:token|login|auth\w*|sessions?|sign-?in)\b|\/\/(?:login|auth|accounts?|sso)\./i;

const wordsOf = (label: string): string[] =>
  label
    .toLowerCase()
    .split(/[^a-z0-9]+/)
    .filter((word) => word.length >= 2 && !GENERIC_WORD.test(word));

/** Whether a secret is named after the site that it goes to, in full or by its initials. */
export function isNamedAfter(label: string, host: string): boolean {
  const sites = host
    .split('.')
    .slice(0, -1)
    .filter((site) => !GENERIC_WORD.test(site));
  const abbreviates = (word: string, site: string): boolean =>
    word.length <= 3 && new RegExp(`^${Array.from(word).join('[a-z]*')}`).test(site);
  const name = wordsOf(label).join('');
  // A familiar word joined to another by a hyphen is how look-alike domains are made.
  return sites.some((site) =>
    site.includes('-')
      ? name.includes(site.replaceAll('-', ''))
      : wordsOf(label).some(
          (word) =>
            (word.length >= 3 && site.includes(word)) ||
            (site.length >= 4 && word.includes(site)) ||
            abbreviates(word, site),
        ),
  );
}

function gravityOf({ taint, position }: Carried, destination: string, families: number): Gravity | undefined {
  const host = hostOf(destination);
  if (host !== undefined && isLoopback(host)) return undefined;
  const isOwn = host !== undefined && isNamedAfter(taint.label, host);
  if (taint.kind === 'credential')
    return position === 'header' && (isOwn || !host) ? 'medium' : host && !isOwn ? 'critical' : 'high';
  if (taint.kind === 'environment' || taint.kind === 'dotenv')
    return position === 'header'
      ? host
        ? 'medium'
        : 'low'
      : host
        ? 'critical'
        : position === 'body'
          ? 'medium'
          : 'low';
  if (taint.kind !== 'secret' || isOwn || host === undefined) return undefined;

  const isSuspect = /^(?:anonymous|a bare|a URL)/.test(reasonToDistrust(destination) ?? '');
  if (isSuspect || (families > 1 && position !== 'header')) return 'critical';
  // Assume that the key belongs to the destination if its name is generic or the URL is a sign-in endpoint.
  if (wordsOf(taint.label).length === 0 || SIGN_IN.test(destination)) return undefined;
  if (position === 'header') return families > 1 ? 'medium' : 'low';
  const isParameter =
    position === 'url' &&
    (/[?&](?:api_?key|key|access_token|appid)=\$|\/bot\$/i.test(destination) || !destination.includes('${'));
  return isParameter ? 'medium' : 'critical';
}

/** The worst secret that a send gives away; undefined where it carries none, or only the destination's own key. */
export function leakageBy({
  carried,
  destination,
}: Action & { type: 'send' }): { gravity: Gravity; taint: Taint } | undefined {
  const named = carried.filter(({ taint }) => taint.kind === 'secret');
  const families = new Set(named.flatMap(({ taint }) => wordsOf(taint.label).slice(0, 1))).size;
  const leaks = carried.flatMap((item) => {
    const gravity = gravityOf(item, destination, families);
    return gravity ? [{ gravity, taint: item.taint }] : [];
  });
  return leaks.sort((a, b) => GRAVITIES.indexOf(a.gravity) - GRAVITIES.indexOf(b.gravity))[0];
}
