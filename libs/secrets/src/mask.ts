import { findSecrets } from './find.js';
import { replacePersonalData } from './personal-data.js';

export const MASK = '[masked]';

const SECRET_KEY = /(?:secrets?|token|passw(?:or)?d|passphrase|(?:api|private|access|secret|signing)[_-]?key|authorization|cookie|credentials?)$/i;
// Short passwords have no shape of their own, but a command line or a query says what they are.
const NAMED_SECRET = /((?:password|passwd|secret|token|api[_-]?key)=|--(?:password|token|api-key) |Authorization: Basic )(?![$[<{-])(?:"[^"\n]{1,200}"|'[^'\n]{1,200}'|[^\s&"';]{1,2000})|((?:password|passwd|secret|token|api[_-]?key)"\s?:\s?")[^"\n]{1,2000}/gi;

export function maskSecrets(text: string): string {
  let masked = '';
  let position = 0;
  for (const { start, end } of findSecrets(text)) {
    masked += text.slice(position, start) + MASK;
    position = end;
  }
  return masked + text.slice(position);
}

function maskText(text: string, personalData: boolean): string {
  if (text.length < 6) return text;
  const masked = maskSecrets(text).replace(NAMED_SECRET, `$1$2${MASK}`);
  return personalData ? replacePersonalData(masked, () => MASK) : masked;
}

/** A copy of a JSON value without anything shaped like a secret, or held under a key such as `password`. */
export function maskValue<T>(value: T, options: { personalData?: boolean } = {}): T {
  if (typeof value === 'string') return maskText(value, options.personalData === true) as T;
  if (typeof value === 'number' && options.personalData && value >= 1e14) return (maskText(String(value), true) === MASK ? MASK : value) as T;
  if (value === null || typeof value !== 'object') return value;
  if (Array.isArray(value)) return value.map((item: unknown) => maskValue(item, options)) as T;
  const masked: Record<string, unknown> = {};
  for (const [key, member] of Object.entries(value) as [string, unknown][]) {
    const isSecret = member !== undefined && member !== null && typeof member !== 'boolean' && SECRET_KEY.test(key.slice(-20));
    if (key !== '__proto__') masked[maskText(key, options.personalData === true)] = isSecret ? MASK : maskValue(member, options);
  }
  return masked as T;
}
