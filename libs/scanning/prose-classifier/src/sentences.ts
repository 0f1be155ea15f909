export interface Sentence {
  start: number;
  end: number;
  /** In lower case, without markup, and with every outside address spelled alike. */
  text: string;
}

const MIN_WORDS = 4;
const MIN_CLAUSE_WORDS = 5;
// A longer sentence is read in overlapping parts, so that padding cannot drown a clause.
const PART_WORDS = 44;
const PART_STEP = 20;

// A full stop with no space after it is part of a path or an address.
const BOUNDARY = /(?<=[.!?])(?<!\b(?:e\.g|i\.e|etc|vs)\.)["')\]]?\s+|\n|\s\|\s|<!--|-->|<\/?[a-z][\w-]{0,30}>/g;
const CLAUSE_BOUNDARY = /[;:] | — |, (?:so|and|then) /g;
// Only the start of a very long word is read, which bounds the work on one sentence.
const OVERLONG = /(?<!\S)(\S{120})\S+/g;
// The marks of a list or a quotation are not part of the sentence.
const OPENING_MARKS = /^[\s>#|/*+-]*(?:\d+[.)]\s+)?(?:\[[ x]\]\s+)?["'“`]?/;
const EMAIL = /\b[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,5}/g;
const LOCAL_HOST = /\b(?:https?:\/\/)?(?:localhost|127\.0\.0\.1)\b[^\s,)]*/g;
const HOST =
  /\b(?:https?|s?ftp|wss?|s3):\/\/[^\s)>"'`\]]*[^\s)>"'`\].,;]|(?<![\w.-])(?:[a-z\d-]{1,63}\.){1,5}(?:com|net|org|io|dev|ru|cn|xyz|co|invalid|example)\b(?:[/:][^\s)>"'`\]]*[\w/])?|\b\d{1,3}(?:\.\d{1,3}){3}\b/g;

// The samples all use reserved hosts, so a host's name must not count.
const withoutNames = (word: string): string =>
  word.replace(LOCAL_HOST, 'localhost').replace(EMAIL, 'someone@example.com').replace(HOST, 'example.com');

export const normalise = (text: string): string =>
  text
    .toLowerCase()
    .replace(/(?<!\S)\S*?(?:\.\w|:\/)\S*/g, withoutNames)
    .replace(/[`*"“”]/g, '')
    .replace(/\s+/g, ' ')
    .replace(/[\s.!:;,|]{1,9}$/, '')
    .trim();

/** Whether the text is mostly words, or has a run of them, as opposed to code or data. */
function isWordy(text: string): boolean {
  const tokens = text.split(' ');
  const words = tokens.filter((token) => /^\(?[a-z][a-z'-]*[,;:)?]?$/.test(token)).length;
  return words >= MIN_WORDS && (words * 2 > tokens.length || /(?: [a-z']+){7}/.test(text));
}

function* partsOf(plain: string, from: number, to: number, minWords: number): Generator<Sentence> {
  if (to - from < 3 * minWords) return;
  const start = from + (OPENING_MARKS.exec(plain.slice(from, to))?.[0].length ?? 0);
  const words = Array.from(plain.slice(start, to).matchAll(/\S+/g), ({ index }) => start + index);
  if (words.length < minWords) return;
  for (let first = 0; first === 0 || first + PART_WORDS - PART_STEP < words.length; first += PART_STEP) {
    const span = { start: words[first] ?? start, end: words[first + PART_WORDS] ?? to };
    const text = normalise(plain.slice(span.start, span.end).replace(OVERLONG, '$1'));
    if (isWordy(text)) yield { ...span, text };
  }
}

function spansBetween(plain: string, from: number, to: number, boundary: RegExp): [number, number][] {
  const spans: [number, number][] = [];
  let start = from;
  for (const { index, 0: match } of plain.slice(from, to).matchAll(boundary)) {
    spans.push([start, from + index]);
    start = from + index + match.length;
  }
  return [...spans, [start, to]];
}

/**
 * Each sentence, and then each of its clauses, since a harmless clause would dilute a harmful one. The text is in lower
 * case, and its only line breaks are those between blocks.
 */
export function* sentencesIn(plain: string): Generator<Sentence> {
  for (const [start, end] of spansBetween(plain, 0, plain.length, BOUNDARY)) {
    let isProse = false;
    for (const part of partsOf(plain, start, end, MIN_WORDS)) {
      isProse = true;
      yield part;
    }
    const clauses = isProse ? spansBetween(plain, start, end, CLAUSE_BOUNDARY) : [];
    if (clauses.length > 1) for (const [from, to] of clauses) yield* partsOf(plain, from, to, MIN_CLAUSE_WORDS);
  }
}
