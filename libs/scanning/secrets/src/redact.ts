import { findSecrets, isPlaceholder, type SecretMatch } from './find.js';
import { MASK } from './mask.js';
import { personalDataIn, replacePersonalData } from './personal-data.js';

type Kind = 'secrets' | 'personalData';

/** The secrets in a text, without what documentation writes in a secret's place. */
export const realSecretsIn = (text: string): SecretMatch[] =>
  findSecrets(text).filter(({ start, end, guessed }) => !isPlaceholder(text.slice(start, end), guessed));

export const isSensitive = (text: string): boolean => realSecretsIn(text).length > 0 || personalDataIn(text).length > 0;

/**
 * Masks a text that an agent goes on to work with. Unlike `maskValue`, it leaves alone what only has a secret's name or
 * shape, such as `token = next()` in source code.
 */
export function redactText(text: string, kinds: readonly Kind[]): string {
  let [redacted, position] = ['', 0];
  for (const { start, end } of kinds.includes('secrets') ? realSecretsIn(text) : []) {
    redacted += text.slice(position, start) + MASK;
    position = end;
  }
  redacted += text.slice(position);
  return kinds.includes('personalData') ? replacePersonalData(redacted, () => MASK) : redacted;
}

/** Masks each text in a JSON value. A member's name is read with its text, since it can show that the text is a secret. */
export function redactValue<T>(value: T, kinds: readonly Kind[], name = ''): T {
  if (typeof value === 'string') {
    const lead = /^[\w-]{1,64}$/.test(name) && !isSensitive(name) ? `"${name}": "` : '';
    const redacted = redactText(lead ? `${lead}${value}"` : value, kinds);
    if (!lead) return redacted as T;
    return (redacted.startsWith(lead) ? redacted.slice(lead.length).replace(/"$/, '') : MASK) as T;
  }
  if (typeof value === 'number')
    return (value >= 1e14 && redactText(String(value), kinds) === MASK ? MASK : value) as T;
  if (Array.isArray(value)) return value.map((item: unknown) => redactValue(item, kinds, name)) as T;
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  const members = Object.entries(value as Record<string, unknown>);
  return Object.fromEntries(members.map(([key, item]) => [redactText(key, kinds), redactValue(item, kinds, key)])) as T;
}
