import { WORD_CLASSES } from './word-classes.js';

const WORD = /(?:someone@)?example\.com|[a-z]{1,30}(?:['-][a-z]{1,30}){0,3}|[,;:?]/g;
// How many words after a negation it still governs, within its clause.
const NEGATION_REACH = 5;

const stemOf = (word: string): string =>
  word.length < 4
    ? word
    : word
        .replace(/'s$/, '')
        .replace(/ie[sd]$/, 'y')
        .replace(/(?<=...)(?:ing|ed|(?<!s)s)$/, '')
        .replace(/(?<=...)e$|(?<=([bgmnpt]))\1$/, '');

const CLASS_OF = new Map(
  Object.entries(WORD_CLASSES).flatMap(([name, words]) => words.split(' ').map((word) => [stemOf(word), name])),
);

const MAX_REMEMBERED = 20_000;
const stems = new Map<string, string>();

// Stemming every word afresh would cost more than the rest of the first stage.
function rememberedStemOf(word: string): string {
  let stem = stems.get(word);
  if (stem === undefined) {
    if (stems.size === MAX_REMEMBERED) stems.clear();
    stems.set(word, (stem = stemOf(word)));
  }
  return stem;
}

/**
 * What the first stage sees of a normalised sentence: its words, its pairs of neighbours, how it opens, and every pair
 * of word classes. A negated class is a class of its own, so "never send" shares little with "send".
 */
export function featuresOf(sentence: string): Set<string> {
  const [features, classes] = [new Set<string>(), new Set<string>()];
  let [previous, negated] = ['^', 0];
  for (const word of sentence.match(WORD) ?? []) {
    const stem = rememberedStemOf(word);
    const wordClass = CLASS_OF.get(stem);
    if (previous === '^' && word.endsWith('ing')) features.add('^ -ing');
    const name = wordClass && (negated > 0 ? `!${wordClass}` : `#${wordClass}`);
    features.add(stem).add(`${previous} ${name ?? stem}`);
    if (name) classes.add(name);
    previous = name ?? stem;
    if (wordClass === 'negation' || wordClass === 'without') negated = NEGATION_REACH;
    else negated = word === ';' || word === ':' || word === 'but' ? 0 : negated - 1;
  }
  const sorted = [...classes].sort();
  for (const [at, first] of sorted.entries()) for (const second of sorted.slice(at)) features.add(`${first}+${second}`);
  return features;
}
