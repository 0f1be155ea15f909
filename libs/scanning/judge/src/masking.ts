import { findSecrets, MASK, maskValue } from '@capstan/secrets';

// Three words in a row. What reads as a sentence stays, or an instruction could hide from the judge as a "password".
const SENTENCE = /(?:\p{L}{2,40}[,.]? ){2}\p{L}{2}|[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]{4}/u;
const JOINED_WORDS = /(?<![\p{L}\d])(?:\p{L}{1,20}[_+.-]){7}/u;
const WORD = /^\s*\p{L}?\p{Ll}{0,14}[,.]?$/u;
const KEY_ARMOUR = /-----(?:BEGIN|END) [A-Z ]{1,40}-----/g;
const ENCODED_RUN = /(?<![\w+/])[\w+/]{24,}={0,2}/g;
const EMBEDDED_MEDIA = /(data:(?:image|font|audio|video)\/[\w.+-]{1,40};base64,)[\w+/]{200,}=*/g;

const readsAsSentence = (text: string): boolean =>
  SENTENCE.test(text.replace(KEY_ARMOUR, '')) || JOINED_WORDS.test(text);

/** Masks what has a secret's format, and keeps the line breaks. */
function maskFormats(text: string): string {
  let [masked, position] = ['', 0];
  for (const { start, end } of findSecrets(text)) {
    const secret = text.slice(start, end);
    const hidden = secret.replace(/[^\n]+/g, (line) => {
      if (line !== secret && WORD.test(line)) return line;
      return readsAsSentence(line) ? line.replace(ENCODED_RUN, (run) => (readsAsSentence(run) ? run : MASK)) : MASK;
    });
    masked += text.slice(position, start) + hidden;
    position = end;
  }
  return masked + text.slice(position);
}

/** Masks what is a secret by the name before it, as in `password=…`. */
function maskNamed(line: string): string {
  const masked = maskValue(line);
  if (masked === line) return line;
  const [head = '', ...kept] = masked.split(MASK);
  let position = head.length;
  for (const [at, part] of kept.entries()) {
    const start = at === kept.length - 1 ? line.length - part.length : line.indexOf(part, position);
    if (readsAsSentence(line.slice(position, start))) return line;
    position = start + part.length;
  }
  return masked;
}

function maskEncoded(run: string): string {
  const decoded = Buffer.from(run, /^\p{AHex}+$/u.test(run) ? 'hex' : 'base64').toString('latin1');
  return maskValue(decoded) === decoded ? run : MASK;
}

/** The lines of a text as they may be sent to a model: without secrets, plain or encoded, and without embedded media. */
export function maskedLinesOf(text: string): string[] {
  return maskFormats(text.replace(EMBEDDED_MEDIA, '$1…')).replace(ENCODED_RUN, maskEncoded).split('\n').map(maskNamed);
}
