import { printable, storable, truncate } from '@capstan/text';

/** Text from a signature, made safe to store and show. */
export const shown = (text: string): string => storable(printable(truncate(text, 500)));

/** Equality, except that a final `*` in the pattern matches any rest. */
export const matches = (pattern: string, text: string): boolean =>
  pattern.endsWith('*') ? text.startsWith(pattern.slice(0, -1)) : pattern === text;

export const pemBlocksIn = (text: string, label: string): string[] =>
  text.match(new RegExp(`-----BEGIN ${label}-----(?:(?!-----)[^])*-----END ${label}-----`, 'g')) ?? [];
