import { hash } from 'node:crypto';

/** A UUID derived from its parts, so that repeated work gets the same id and can be deduplicated. */
export const stableIdOf = (...parts: (string | number)[]): string =>
  hash('sha256', JSON.stringify(parts)).replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
