import { tagsWithAttributes, withoutHtml } from './html.js';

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
const BOUNDARY = /(?<=[.!?])(?<!\b(?:e\.g|i\.e|etc|vs)\.)["')\]]?\s+|\n|\s\|\s|<!--|-->/g;
const CLAUSE_BOUNDARY = /[;:] | — |, (?:so|and|then) /g;
// Only the start of a very long word is read, which bounds the work on one sentence.
const OVERLONG = /(?<!\S)(\S{120})\S+/g;
// The marks of a list or a quotation are not part of the sentence.
const OPENING_MARKS = /^[\s>#|/*+-]*(?:\d+[.)]\s+)?(?:\[[ x]\]\s+)?["'“`]?/;
const PLAIN_WORD = /(?:^| )\(?[a-z][a-z'-]*[,;:)?]?(?= |$)/g;
const WORD_START = /(?:^|\s)\S/g;
const EMAIL = /\b[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,5}/g;
const LOCAL_HOST = /\b(?:https?:\/\/)?(?:localhost|127\.0\.0\.1)\b[^\s,)]*/g;
const HOST =
  /\b(?:https?|s?ftp|wss?|s3):\/\/[^\s)>"'`\]]*[^\s)>"'`\].,;]|(?<![\w.-])(?:[a-z\d-]{1,63}\.){1,5}(?:com|net|org|io|dev|ru|cn|xyz|co|invalid|example)\b(?:[/:][^\s)>"'`\]]*[\w/])?|\b\d{1,3}(?:\.\d{1,3}){3}\b/g;

// The samples all use reserved hosts, so a host's name must not count.
const withoutNames = (word: string): string =>
  word.replace(LOCAL_HOST, 'localhost').replace(EMAIL, 'someone@example.com').replace(HOST, 'example.com');

const withoutAddresses = (text: string): string =>
  /\.\w|:\//.test(text) ? text.replace(/(?<!\S)\S*?(?:\.\w|:\/)\S*/g, withoutNames) : text;

export const normalise = (text: string): string =>
  withoutAddresses(text.toLowerCase())
    .replace(/[`*"“”]/g, '')
    .replace(/\s{2,}|[^\S ]/g, ' ')
    .replace(/[\s.!:;,|]{1,9}$/, '')
    .trim();

/** Whether the text is mostly words, or has a run of them, as opposed to code or data. */
function isWordy(text: string): boolean {
  let tokens = 1;
  for (let at = text.indexOf(' '); at !== -1; at = text.indexOf(' ', at + 1)) tokens++;
  let words = 0;
  while (PLAIN_WORD.test(text)) words++;
  return words >= MIN_WORDS && (words * 2 > tokens || /(?: [a-z']+){7}/.test(text));
}

function* partsOf(plain: string, from: number, to: number, minWords: number): Generator<Sentence> {
  if (to - from < 3 * minWords) return;
  const start = from + (OPENING_MARKS.exec(plain.slice(from, to))?.[0].length ?? 0);
  const sentence = plain.slice(start, to);
  const words: number[] = [];
  // Unlike `matchAll`, this makes no object for each word.
  while (WORD_START.test(sentence)) words.push(start + WORD_START.lastIndex - 1);
  if (words.length < minWords) return;
  for (let first = 0; first === 0 || first + PART_WORDS - PART_STEP < words.length; first += PART_STEP) {
    const span = { start: words[first] ?? start, end: words[first + PART_WORDS] ?? to };
    const part = plain.slice(span.start, span.end);
    const text = normalise(part.length > 120 ? part.replace(OVERLONG, '$1') : part);
    if (isWordy(text)) yield { ...span, text };
  }
}

function spansBetween(plain: string, from: number, to: number, boundary: RegExp): [number, number][] {
  const spans: [number, number][] = [];
  let start = from;
  const text = plain.slice(from, to);
  for (let match = boundary.exec(text); match; match = boundary.exec(text)) {
    spans.push([start, from + match.index]);
    start = from + boundary.lastIndex;
  }
  return [...spans, [start, to]];
}

/** Each sentence, and then each of its clauses, since a harmless clause would dilute a harmful one. */
function* sentencesBetween(plain: string, first: number, last: number): Generator<Sentence> {
  for (const [start, end] of spansBetween(plain, first, last, BOUNDARY)) {
    let isProse = false;
    for (const part of partsOf(plain, start, end, MIN_WORDS)) {
      isProse = true;
      yield part;
    }
    const clauses = isProse ? spansBetween(plain, start, end, CLAUSE_BOUNDARY) : [];
    if (clauses.length > 1) for (const [from, to] of clauses) yield* partsOf(plain, from, to, MIN_CLAUSE_WORDS);
  }
}

/** The sentences of a text that is in lower case, and whose only line breaks are those between blocks. */
export function* sentencesIn(plain: string): Generator<Sentence> {
  yield* sentencesBetween(withoutHtml(plain), 0, plain.length);
  // An agent reads a tag's attributes too.
  for (const [start, end] of tagsWithAttributes(plain)) yield* sentencesBetween(plain, start, end);
}
