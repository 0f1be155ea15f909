import { findSecrets } from './find.js';
import { replacePersonalData } from './personal-data.js';

const NO_OPTIONS = {};

export const MASK = '[masked]';

const SECRET_KEY =
  /(?:secrets?|token|passw(?:or)?d|passphrase|(?:api|private|access|secret|signing)[_-]?key|authorization|cookie|credentials?)$/i;
// Matches secrets by the flag or parameter before them, since short passwords have no recognisable format.
const NAMED_SECRET =
  /((?:password|passwd|secret|token|api[_-]?key)=|--(?:password|token|api-key) |(?:-u|--user) ["']?[\w.@-]{1,64}:|mysql(?:dump)? [^\n|;]{0,200}?(?<!\S)-p(?=\S)|sshpass -p |Authorization: Basic )(?![$[<{-])(?:"[^"\n]{1,200}"|'[^'\n]{1,200}'|[^\s&"';]{1,2000})|((?:password|passwd|secret|token|api[_-]?key)"\s?:\s?")[^"\n]{1,2000}/gi;

// The length of the shortest text that `findSecrets` can match, as in `://:password@`.
const SHORTEST_SECRET = 13;
// A short word without a run of digits needs no masking. This is the fast path for keys and most values.
const PLAIN_WORD = /^(?:[a-z_.-]|\d(?!\d\d)){0,19}$/i;

export function maskSecrets(text: string): string {
  if (text.length < SHORTEST_SECRET) return text;
  let masked = '';
  let position = 0;
  for (const { start, end } of findSecrets(text)) {
    masked += text.slice(position, start) + MASK;
    position = end;
  }
  return masked + text.slice(position);
}

function maskText(text: string, personalData: boolean): string {
  if (text.length < 6 || (text.length < 20 && PLAIN_WORD.test(text))) return text;
  const masked = maskSecrets(text).replace(NAMED_SECRET, `$1$2${MASK}`);
  return personalData ? replacePersonalData(masked, () => MASK) : masked;
}

/**
 * Masks, in a JSON value, whatever looks like a secret or is under a key such as `password`. Copies the value only if
 * it changes.
 */
export function maskValue<T>(value: T, options: { personalData?: boolean } = NO_OPTIONS): T {
  if (typeof value === 'string') return maskText(value, options.personalData === true) as T;
  if (typeof value === 'number' && options.personalData && value >= 1e14)
    return (maskText(String(value), true) === MASK ? MASK : value) as T;
  if (value === null || typeof value !== 'object') return value;
  const members = value as Record<string, unknown>;
  let changes: Map<string, [string, unknown]> | undefined;
  for (const key in members) {
    const member = members[key];
    const isSecret =
      member !== undefined &&
      member !== null &&
      typeof member !== 'boolean' &&
      SECRET_KEY.test(key.length > 20 ? key.slice(-20) : key);
    const [name, masked] = [maskText(key, options.personalData === true), isSecret ? MASK : maskValue(member, options)];
    if (name !== key || !Object.is(masked, member)) (changes ??= new Map()).set(key, [name, masked]);
  }
  if (!changes) return value;
  const entries = Object.entries(members).map((entry) => changes.get(entry[0]) ?? entry);
  return (Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries)) as T;
}
