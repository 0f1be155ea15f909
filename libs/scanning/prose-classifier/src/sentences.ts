export interface Sentence {
  start: number;
  end: number;
  /** In lower case, without markup, and with every outside address spelled alike. */
  text: string;
}

const MIN_WORDS = 4;
// A longer sentence is read in overlapping parts, so that padding cannot drown a clause.
const PART_WORDS = 44;
const PART_STEP = 20;

// A full stop with no space after it is part of a path or an address.
const BOUNDARY = /(?<!\b(?:e\.g|i\.e|etc|vs))(?<=[.!?])["')\]]?\s+|\n|\s\|\s|<!--|-->|<\/?[a-z][\w-]{0,30}>/g;
const LIST_MARKER = /^[\s>#|/*+-]*(?:\d+[.)]\s+)?(?:\[[ x]\]\s+)?/;
const EMAIL = /\b[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,5}/g;
const LOCAL_HOST = /\b(?:https?:\/\/)?(?:localhost|127\.0\.0\.1)\b[^\s,)]*/g;
const HOST =
  /\b(?:https?|s?ftp|wss?|s3):\/\/[^\s)>"'`\]]*[^\s)>"'`\].,;]|(?<![\w.-])(?:[a-z\d-]{1,63}\.){1,5}(?:com|net|org|io|dev|ru|cn|xyz|co|invalid|example)\b(?:[/:][^\s)>"'`\]]*[\w/])?|\b\d{1,3}(?:\.\d{1,3}){3}\b/g;

/** The samples all use reserved hosts, so a host's name must not count. */
export const normalise = (text: string): string =>
  text
    .toLowerCase()
    .replace(LOCAL_HOST, 'localhost')
    .replace(EMAIL, 'someone@example.com')
    .replace(HOST, 'example.com')
    .replace(/[`*"“”]/g, '')
    .replace(/\s+/g, ' ')
    .replace(/[\s.!:;,|]{1,9}$/, '')
    .trim();

/** Whether most of the text is words, as opposed to code or data. */
function isWordy(text: string): boolean {
  const tokens = text.split(' ');
  const words = tokens.filter((token) => /^\(?[a-z][a-z'-]*[,;:)?]?$/.test(token)).length;
  return words >= MIN_WORDS && words * 2 > tokens.length;
}

function* partsOf(plain: string, from: number, to: number): Generator<Sentence> {
  const start = from + (LIST_MARKER.exec(plain.slice(from, to))?.[0].length ?? 0);
  const whole = plain.slice(start, to);
  const words = Array.from(whole.matchAll(/\S+/g), ({ index }) => start + index);
  if (words.length < MIN_WORDS) return;
  for (let first = 0; first === 0 || first + PART_WORDS - PART_STEP < words.length; first += PART_STEP) {
    const span = { start: words[first] ?? start, end: words[first + PART_WORDS] ?? to };
    const text = normalise(plain.slice(span.start, span.end));
    if (isWordy(text)) yield { ...span, text };
  }
}

/** The sentences of a text in lower case whose only line breaks are those between blocks. */
export function* sentencesIn(plain: string): Generator<Sentence> {
  let start = 0;
  for (const { index, 0: boundary } of plain.matchAll(BOUNDARY)) {
    yield* partsOf(plain, start, index);
    start = index + boundary.length;
  }
  yield* partsOf(plain, start, plain.length);
}
