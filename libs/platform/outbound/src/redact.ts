import { unescape } from 'node:querystring';
import { isMaskedUrl } from './url-display.js';

/** Any substring of a credential this long is hidden, so that a truncated copy is hidden too. */
const RUN_LENGTH = 8;
/** A shorter segment or value, such as `v1`, is hidden only as part of the whole path or query. */
const MIN_PART_LENGTH = 4;

function credentialsIn(url: string): string[] {
  if (isMaskedUrl(url)) return [];
  const { pathname, search, hash } = new URL(url);
  const values = search.split(/[?&]/).map((pair) => pair.slice(pair.indexOf('=') + 1));
  return [
    ...[pathname, search, hash].filter((whole) => whole.length > 1),
    ...[...pathname.split('/'), ...values].filter((part) => part.length >= MIN_PART_LENGTH),
  ];
}

function spellingsOf(text: string): string[] {
  const decoded = unescape(text);
  return [text, decoded, decoded.replaceAll('+', ' '), encodeURIComponent(text)];
}

/** The text with `***` wherever it repeats the path or query of a URL, or a secret. */
export function redact(text: string, url: string, secret?: string): string {
  const runs = new Set<string>();
  for (const spelling of [...credentialsIn(url), ...(secret ? [secret] : [])].flatMap(spellingsOf))
    for (let at = 0; at === 0 || at + RUN_LENGTH <= spelling.length; at++)
      runs.add(spelling.slice(at, at + RUN_LENGTH).toLowerCase());

  let [shown, hiddenUntil] = ['', -1];
  for (let at = 0; at < text.length; at++) {
    for (let length = RUN_LENGTH; length > 0; length--) {
      if (!runs.has(text.slice(at, at + length).toLowerCase())) continue;
      if (at > hiddenUntil) shown += '***';
      hiddenUntil = Math.max(hiddenUntil, at + length);
      break;
    }
    if (at >= hiddenUntil) shown += text.charAt(at);
  }
  return shown;
}
