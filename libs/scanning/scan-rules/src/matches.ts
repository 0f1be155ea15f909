// Dashes, quotation marks, arrows, box drawing and emoji. None is a letter, a space or a line break.
const SYMBOL = /[\u2010-\u2027\u2030-\u205E\u2060-\u2BFF\uD800-\uDFFF]|\uFE0F/g;
const BEYOND_LATIN_1 = /[\u0100-\uFFFF]/;

let last = { text: '', narrow: '' };

/** V8 searches text of one byte a character much faster, and a single dash makes a whole document two bytes wide. */
function narrowed(text: string): string {
  if (text !== last.text) {
    const masked = text.replace(SYMBOL, '\x7F');
    last = { text, narrow: BEYOND_LATIN_1.test(masked) ? text : Buffer.from(masked, 'latin1').toString('latin1') };
  }
  return last.narrow;
}

const namesSymbol = new WeakMap<RegExp, boolean>();

/** Like `matchAll`, but quick for the usual long document that has no match. */
export function matchesIn(text: string, pattern: RegExp): Iterable<RegExpExecArray> {
  if (!namesSymbol.has(pattern))
    namesSymbol.set(pattern, pattern.unicode || pattern.source.includes('\\u') || pattern.source.search(SYMBOL) !== -1);
  const searched = text.length < 1000 || namesSymbol.get(pattern) ? text : narrowed(text);
  // `matchAll` copies the pattern, and the copy often has to be compiled again.
  return searched.search(pattern) === -1 ? [] : text.matchAll(pattern);
}
