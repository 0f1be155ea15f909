import { hash } from 'node:crypto';

/** A UUID that the same parts always give, so that what is done twice counts once. */
export const stableIdOf = (...parts: (string | number)[]): string =>
  hash('sha256', JSON.stringify(parts)).replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
