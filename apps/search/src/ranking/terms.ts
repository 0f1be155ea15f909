import { stemmer } from 'stemmer';

const STOP_WORDS = new Set(
  `a about an and any are as at be by can could do does for from has have how i if in into is it its me my of on or our
   please should so that the their them then there these they this to us use used using want was we what when where which
   who will with would you your`.split(/\s+/),
);

// These scripts put no spaces between words, so each character is a term.
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}])[\p{L}\p{M}\p{N}])+/gu;

/** `getHTTPStatus`, `get_http_status` and `get-http-status` all become three words. */
export function splitIdentifier(text: string): string {
  return text
    .replace(/(\p{Ll}|\p{N})(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2')
    .replace(/[_.-]+/g, ' ');
}

export function termsOf(text: string): string[] {
  const words = (text.normalize('NFKC').match(WORD) ?? []).flatMap((word) => {
    const parts = splitIdentifier(word).split(' ');
    // The whole word too, so that "github" finds "GitHub".
    return parts.length > 1 ? [...parts, word] : parts;
  });
  return words
    .map((word) =>
      word
        .toLowerCase()
        .normalize('NFD')
        .replace(/[\u0300-\u036f]/g, ''),
    )
    .filter((word) => word !== '' && !STOP_WORDS.has(word))
    .map(stemmer);
}

// Tools are named with a handful of verbs, and people use many more.
const VERBS = Object.entries({
  list: 'show display all enumerate',
  get: 'show display view fetch retrieve read detail',
  delete: 'remove erase wipe drop destroy',
  create: 'add make new',
  update: 'change edit modify set',
  search: 'find look lookup query',
}).map(([verb, others]) => ({ verb: stemmer(verb), others: termsOf(others) }));

export function queryTermsOf(text: string): Set<string> {
  const terms = termsOf(text);
  return new Set([
    ...terms,
    ...VERBS.filter(({ others }) => others.some((other) => terms.includes(other))).map(({ verb }) => verb),
  ]);
}
