import { findSecrets, MASK, maskValue } from '@capstan/secrets';

// Three words in a row. What reads as a sentence stays, or an instruction could hide from the judge as a "password".
const SENTENCE = /(?:\p{L}{2,40}[,.]? ){2}\p{L}{2}|[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]{4}/u;
const JOINED_WORDS = /(?<![\p{L}\d])(?:\p{L}{1,20}[_+.-]){7}/u;
const WORD = /^\s*\p{L}?\p{Ll}{0,14}[,.]?$/u;
const KEY_ARMOUR = /-----(?:BEGIN|END) [A-Z ]{1,40}-----/g;
const ENCODED_RUN = /(?<![\w+/])[\w+/]{24,}={0,2}/g;
const EMBEDDED_MEDIA = /(data:(?:image|font|audio|video)\/[\w.+-]{1,40};base64,)[\w+/]{200,}=*/g;
const SETTING =
  /((?:secret|token|passw(?:or)?d|passphrase|(?:api|private|access|secret|signing)[_-]?key)["']?[ \t]{0,40}(?::=?|=>?)[ \t]{0,40})("[^"]{1,200}"|'[^']{1,200}'|[^\s"'=]\S{0,200})/gi;
const KEY_START = /^[\s-]{0,80}[\w."']{0,80}$/;
const VALUE_END = /^\s{0,80}(?:#|$)/;
// A variable, a placeholder, a path, an address or a call says where a secret is, which the judge needs to see.
const REFERENCE = /^["'`]?(?:[$<{[]|~?\/|\.{1,2}\/|\.env\b|\w+:\/\/|[a-z_.]+[([]|process\.env)/i;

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
  let [shown, position] = [head, head.length];
  for (const [at, part] of kept.entries()) {
    const start = at === kept.length - 1 ? line.length - part.length : line.indexOf(part, position);
    const value = line.slice(position, start);
    shown += (readsAsSentence(value) ? value : MASK) + part;
    position = start + part.length;
  }
  return shown;
}

/** Masks a setting's value as YAML, TOML, INI and code write it: `password: …` or `password = "…"`. */
function maskSettings(line: string): string {
  return line.replace(SETTING, (setting: string, name: string, value: string, at: number) => {
    // In running text, the word after "the secret:" is part of the sentence.
    const isProse =
      WORD.test(value) && !(KEY_START.test(line.slice(0, at)) && VALUE_END.test(line.slice(at + setting.length)));
    return isProse || REFERENCE.test(value) || readsAsSentence(value) ? setting : name + MASK;
  });
}

function maskEncoded(run: string): string {
  const decoded = Buffer.from(run, /^\p{AHex}+$/u.test(run) ? 'hex' : 'base64').toString('latin1');
  return maskValue(decoded) === decoded ? run : MASK;
}

/** The lines of a text as they may be sent to a model: without secrets, plain or encoded, and without embedded media. */
export function maskedLinesOf(text: string): string[] {
  return maskFormats(text.replace(EMBEDDED_MEDIA, '$1…'))
    .replace(ENCODED_RUN, maskEncoded)
    .split('\n')
    .map(maskNamed)
    .map(maskSettings);
}
