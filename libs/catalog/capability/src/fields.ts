import type { SourceReader } from './source-reader.js';
import { isUsableVersion } from './versions.js';

const MAX_TAGS = 50;

/** Tags from lists, or from text with commas. */
export function tagsOf(...given: unknown[]): string[] {
  const tags = given.flatMap((value): unknown[] =>
    typeof value === 'string' ? value.split(',') : Array.isArray(value) ? value : [],
  );
  const words = tags.flatMap((tag) =>
    typeof tag === 'string' && tag.trim() ? [tag.trim().toLowerCase().slice(0, 100).toWellFormed()] : [],
  );
  return [...new Set(words)].slice(0, MAX_TAGS);
}

/** Parses `allowed-tools`: a list, or text separated by commas or spaces, except inside parentheses. */
export function toolListOf(value: unknown): string[] {
  const texts = [value].flat().filter((item) => typeof item === 'string');
  return [...new Set(texts.flatMap((text) => text.match(/(?:[^\s,()]|\([^)]{0,500}\))+/g) ?? []))];
}

export function usableVersion(
  source: SourceReader,
  file: string,
  line: () => number,
  declared: unknown,
): string | undefined {
  if (typeof declared !== 'string' && typeof declared !== 'number') return undefined;
  if (isUsableVersion(String(declared))) return String(declared);
  source.warn(file, line(), `"${declared}" cannot be a version; one was made from the digest.`);
  return undefined;
}
