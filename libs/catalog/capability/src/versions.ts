import { VERSION_PATTERN } from '@capstan/api/vocabulary';
import type SemVer from 'semver/classes/semver.js';
import coerce from 'semver/functions/coerce.js';
import parse from 'semver/functions/parse.js';
import satisfies from 'semver/functions/satisfies.js';

const UNVERSIONED = '0.0.0';

export { VERSION_PATTERN };

export const isUsableVersion = (text: string): boolean => VERSION_PATTERN.test(text);

/** The version string for new content, given the strings that the capability has already used. */
export function assignVersion(declared: string | undefined, digest: string, taken: ReadonlySet<string>): string {
  if (declared !== undefined && !taken.has(declared)) return declared;
  const base = declared ?? UNVERSIONED;
  const hex = digest.slice('sha256:'.length);
  // Semantic versions allow one `+`; later build parts follow dots.
  const stem = `${base}${base.includes('+') ? '.' : '+'}`;
  return taken.has(stem + hex.slice(0, 12)) ? stem + hex : stem + hex.slice(0, 12);
}

function asSemVer(version: string): SemVer | null {
  // People write 1.2 and v3 for 1.2.0 and 3.0.0.
  return parse(version) ?? (/^v?\d+(\.\d+)?(\+|$)/.test(version) ? coerce(version) : null);
}

export interface Ranked {
  version: string;
  publishedAt: Date;
}

/** Sorts the highest version first, then the newest. Semantic versions rank above all others. */
export function byPrecedence(a: Ranked, b: Ranked): number {
  const [left, right] = [asSemVer(a.version), asSemVer(b.version)];
  const order = left && right ? right.compare(left) : Number(right !== null) - Number(left !== null);
  return order || b.publishedAt.getTime() - a.publishedAt.getTime();
}

export function isInRange(version: string, range: string): boolean {
  const parsed = asSemVer(version);
  return parsed !== null && satisfies(parsed, range, { includePrerelease: true });
}
