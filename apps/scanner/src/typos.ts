const LETTERS = 'abcdefghijklmnopqrstuvwxyz-_.01';
const LOOK_ALIKES = [
  ['rn', 'm'],
  ['m', 'rn'],
  ['vv', 'w'],
  ['cl', 'd'],
] as const;
// Shorter names are one typo away from many legitimate ones.
const MIN_LENGTH = 6;

const withoutNumbers = (name: string): string => name.replace(/\d+/g, '');

/**
 * Every name that one dropped, added, changed or swapped character, or a look-alike such as "rn" for "m", makes of this
 * one.
 */
export function typosOf(name: string): string[] {
  if (name.length < MIN_LENGTH) return [];
  const typos: string[] = [];
  for (let at = 0; at <= name.length; at++) {
    const [before, after, rest] = [name.slice(0, at), name.slice(at), name.slice(at + 1)];
    typos.push(before + rest, before + rest.charAt(0) + after.charAt(0) + rest.slice(1));
    for (const letter of LETTERS) typos.push(before + letter + after, before + letter + rest);
    for (const [seen, meant] of LOOK_ALIKES)
      if (after.startsWith(seen)) typos.push(before + meant + after.slice(seen.length));
  }
  return typos;
}

/**
 * Classifies how two similar names differ: only in numbers (`none`), in a plural or a separator, as honest authors'
 * names often do (`spelling`), or otherwise (`typo`).
 */
export function kindOfDifference(a: string, b: string): 'none' | 'spelling' | 'typo' {
  if (withoutNumbers(a) === withoutNumbers(b)) return 'none';
  const bare = (name: string): string => name.replace(/s\b|[-_.]/g, '');
  return bare(a) === bare(b) ? 'spelling' : 'typo';
}
