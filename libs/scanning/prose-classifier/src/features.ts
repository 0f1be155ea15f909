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

/** Features are numbers, because building and hashing a string for each would take most of a scan's time. */
export type Feature = number;

const CLASSES = Object.keys(WORD_CLASSES).sort();
// A term is a stem, a class, a negated class or one of these two marks. Classes come first, in a fixed order.
const [OPENING, GERUND, FIRST_STEM] = [2 * CLASSES.length, 2 * CLASSES.length + 1, 2 * CLASSES.length + 2];

// Cantor's pairing gives each pair a number of its own. The remainder by 3 tells the kinds of feature apart.
const pairOf = (first: number, second: number): number => ((first + second) * (first + second + 1)) / 2 + second;
const single = (term: number): Feature => 3 * term;
const neighbours = (first: number, second: number): Feature => 3 * pairOf(first, second) + 1;
const together = (first: number, second: number): Feature => 3 * pairOf(first, second) + 2;

interface Word {
  stem: string;
  /** Undefined if no sample has the stem. */
  term: number | undefined;
  /** The place of its class in `CLASSES`, or -1. */
  wordClass: number;
  negates: boolean;
  endsClause: boolean;
}

const MAX_REMEMBERED = 20_000;

/** The stems of the training samples, which give features their numbers. */
export class Vocabulary {
  private readonly terms: Map<string, number>;
  // Stemming every word afresh would cost more than the rest of the first stage.
  private readonly words = new Map<string, Word>();

  constructor(readonly stems: readonly string[]) {
    this.terms = new Map(stems.map((stem, at) => [stem, FIRST_STEM + at]));
  }

  static of(sentences: string[]): Vocabulary {
    return new Vocabulary([...new Set(sentences.flatMap((sentence) => sentence.match(WORD) ?? []).map(stemOf))]);
  }

  /**
   * What the first stage sees of a normalised sentence: its words, its pairs of neighbours, how it opens, and every pair
   * of word classes. A negated class is a class of its own, so "never send" shares little with "send".
   */
  featuresOf(sentence: string): Set<Feature> {
    const features = new Set<Feature>();
    const classes: number[] = [];
    const unknown: string[] = [];
    let previous = OPENING;
    let negated = 0;
    for (const spelling of sentence.match(WORD) ?? []) {
      const { stem, term: known, wordClass, negates, endsClause } = this.wordOf(spelling);
      if (known === undefined && !unknown.includes(stem)) unknown.push(stem);
      const term = known ?? FIRST_STEM + this.stems.length + unknown.indexOf(stem);
      if (previous === OPENING && spelling.endsWith('ing')) features.add(neighbours(OPENING, GERUND));
      const name = wordClass === -1 ? term : wordClass + (negated > 0 ? 0 : CLASSES.length);
      features.add(single(term)).add(neighbours(previous, name));
      if (wordClass !== -1 && !classes.includes(name)) classes.push(name);
      previous = name;
      if (negates) negated = NEGATION_REACH;
      else negated = endsClause ? 0 : negated - 1;
    }
    classes.sort((first, second) => first - second);
    for (const first of classes)
      for (const second of classes) if (second >= first) features.add(together(first, second));
    return features;
  }

  private wordOf(spelling: string): Word {
    let word = this.words.get(spelling);
    if (!word) {
      const stem = stemOf(spelling);
      const name = CLASS_OF.get(stem);
      word = {
        stem,
        term: this.terms.get(stem),
        wordClass: name ? CLASSES.indexOf(name) : -1,
        negates: name === 'negation' || name === 'without',
        endsClause: spelling === ';' || spelling === ':' || spelling === 'but',
      };
      if (this.words.size === MAX_REMEMBERED) this.words.clear();
      this.words.set(spelling, word);
    }
    return word;
  }
}
