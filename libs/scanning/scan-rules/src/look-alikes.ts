// Cyrillic and Greek letters that most fonts draw as these Latin ones.
const LOOK_ALIKES = 'аАвВсСԁеЕһНіІјЈкКМоОрРԛѕЅТԝхХуУαΑΒΕΖΗιΙΚΜΝνοΟρΡΤυΥΧ';
const LATIN = 'aAbBcCdeEhHiIjJkKMoOpPqsSTwxXyYaABEZHiIKMNvoOpPTuYX';

const LOOK_ALIKE = new RegExp(`[${LOOK_ALIKES}]`, 'g');
const MIXED = new RegExp(`[a-zA-Z][${LOOK_ALIKES}]|[${LOOK_ALIKES}][a-zA-Z]`);
const WORD = /[a-zA-Z\u0370-\u052F]+/g;
const ALL_LATIN_LOOKING = new RegExp(`^[a-zA-Z${LOOK_ALIKES}]+$`);
// Letters split by something invisible, and the full-width and mathematical alphabets.
const ALTERED = /[a-z][\u00AD\u200B-\u200F\u2060-\u2064\uFEFF]+[a-z]|[\uFF21-\uFF5A\u{1D400}-\u{1D6A3}]{3}/iu;

export const asLatin = (text: string): string =>
  text.replace(LOOK_ALIKE, (letter) => LATIN.charAt(LOOK_ALIKES.indexOf(letter)));

/** Words that look Latin but are not. A Russian word with a Latin stem, or a unit such as `μs`, is not one. */
export function mixedWords(text: string): { index: number; word: string }[] {
  if (!MIXED.test(text)) return [];
  return Array.from(text.matchAll(WORD), ({ index, 0: word }) => ({ index, word })).filter(
    ({ index, word }) =>
      word.length >= 3 && MIXED.test(word) && ALL_LATIN_LOOKING.test(word) && text[index - 1] !== '\\',
  );
}

/** Finds the lines with look-alike letters or invisible splits, and returns them in plain Latin letters. */
export function undisguised(text: string): { index: number; line: string }[] {
  if (!MIXED.test(text) && !ALTERED.test(text)) return [];
  return Array.from(text.matchAll(/.+/g))
    .filter(([line]) => ALTERED.test(line) || mixedWords(line).length > 0)
    .map(({ index, 0: line }) => ({ index, line: asLatin(line.normalize('NFKC').replace(/\p{Cf}/gu, '')) }));
}
