import { withoutEscapes } from './escapes.js';
import { SECRET_FORMATS } from './formats.js';

export interface SecretMatch {
  label: string;
  start: number;
  end: number;
  guessed: boolean;
}

/** Everything shaped like a secret, in order and without overlaps. Placeholders are included: see `isPlaceholder`. */
export function findSecrets(given: string): SecretMatch[] {
  // Every format needs a long unbroken run, or a password in a URL. Most texts have neither.
  if (!/[\w+/.~-]{16}|:\/\/[^/]*@/.test(given)) return [];
  const text = withoutEscapes(given);
  const matches: SecretMatch[] = [];
  for (const { label, pattern, guessed = false } of SECRET_FORMATS) {
    for (const match of text.matchAll(pattern)) {
      const [start, end] = match.indices?.[1] ?? [match.index, match.index + match[0].length];
      matches.push({ label, start, end, guessed });
    }
  }

  const distinct: SecretMatch[] = [];
  for (const match of matches.sort((a, b) => a.start - b.start)) {
    const previous = distinct.at(-1);
    if (!previous || match.start >= previous.end) distinct.push(match);
    else {
      previous.end = Math.max(previous.end, match.end);
      if (previous.guessed && !match.guessed) Object.assign(previous, { label: match.label, guessed: false });
    }
  }
  return distinct;
}

function bitsPerCharacter(value: string): number {
  const counts = new Map<string, number>();
  for (const character of value) counts.set(character, (counts.get(character) ?? 0) + 1);
  return [...counts.values()].reduce(
    (bits, count) => bits - (count / value.length) * Math.log2(count / value.length),
    0,
  );
}

const PLACEHOLDER_WORDS =
  /example|sample|placeholder|your[_-]|dummy|redacted|changeme|[_-]here|x{6}|0{8}|[<>{}$*]|%(?![\da-f]{2})/i;

/** Whether a value is what documentation writes in a secret's place. */
export function isPlaceholder(value: string, guessed: boolean): boolean {
  if (PLACEHOLDER_WORDS.test(value.slice(0, 200)) || bitsPerCharacter(value) < 3) return true;
  // Without a vendor's prefix, only a mix of letters and digits tells a secret from a word or a variable's name.
  return guessed && (!/\d/.test(value) || !/[a-z]/i.test(value) || /123456|abcdef/i.test(value));
}
