import { mapStrings } from '@capstan/text';
import { findSecrets } from './find.js';

export const MASK = '[masked]';

const SECRET_KEY =
  /(secret|token|passw(or)?d|passphrase|api[_-]?key|private[_-]?key|access[_-]?key|authorization|cookie|credentials?)$/i;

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
  return mapStrings(value, (text, key) => (key !== undefined && SECRET_KEY.test(key) ? MASK : maskSecrets(text))) as T;
}
