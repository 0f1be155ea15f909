import { findSecrets } from './find.js';

export const MASK = '[masked]';

const SECRET_KEY =
  /(secrets?|token|passw(or)?d|passphrase|(api|private|access|secret|signing)[_-]?key|authorization|cookie|credentials?)$/i;

export function maskSecrets(text: string): string {
  let masked = '';
  let position = 0;
  for (const { start, end } of findSecrets(text)) {
    masked += text.slice(position, start) + MASK;
    position = end;
  }
  return masked + text.slice(position);
}

/** A copy of a JSON value without anything shaped like a secret, or held under a key such as `password`. */
export function maskValue<T>(value: T): T {
  if (typeof value === 'string') return maskSecrets(value) as T;
  if (Array.isArray(value)) return value.map(maskValue) as T;
  if (value === null || typeof value !== 'object') return value;
  const members = Object.entries(value).map(([key, member]: [string, unknown]) => {
    const isSecret =
      SECRET_KEY.test(key.slice(-20)) && member !== undefined && member !== null && typeof member !== 'boolean';
    return [maskSecrets(key), isSecret ? MASK : maskValue(member)];
  });
  return Object.fromEntries(members) as T;
}
