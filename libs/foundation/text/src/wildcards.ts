/**
 * Builds a wildcard matcher from the literal parts between the wildcards. Taking each part's first occurrence needs no
 * backtracking.
 */
export function likeMatcher(parts: readonly string[]): (text: string) => boolean {
  const [first = '', ...middle] = parts;
  const last = middle.pop();
  if (last === undefined) return (text) => text === first;
  return (text) => {
    if (!text.startsWith(first)) return false;
    let position = first.length;
    for (const part of middle) {
      const found = text.indexOf(part, position);
      if (found === -1) return false;
      position = found + part.length;
    }
    return text.length - last.length >= position && text.endsWith(last);
  };
}

/** `*` matches any text. */
export const wildcardMatcher = (pattern: string): ((text: string) => boolean) => likeMatcher(pattern.split('*'));
