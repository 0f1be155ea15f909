import { gunzipSync, inflateSync } from 'node:zlib';

export type Encoding = 'base64' | 'hex' | 'rot13' | 'compression' | 'reversal' | 'percent-encoding';

const MAX_INFLATED = 1 << 20;
const NAMED_ESCAPES: Partial<Record<string, string>> = { n: '\n', t: '\t', r: '\r', '\n': '' };

const DECODERS: Record<Encoding, (text: string) => string> = {
  base64: (text) => Buffer.from(text, 'base64').toString('latin1'),
  hex: (text) => Buffer.from(text.replace(/\s|\\x|0x/g, ''), 'hex').toString('latin1'),
  rot13: (text) =>
    text.replace(/[a-z]/gi, (letter) => String.fromCharCode(letter.charCodeAt(0) + (/[a-m]/i.test(letter) ? 13 : -13))),
  compression: (text) =>
    (text.startsWith('\x1f') ? gunzipSync : inflateSync)(Buffer.from(text, 'latin1'), {
      maxOutputLength: MAX_INFLATED,
    }).toString('latin1'),
  reversal: (text) => Array.from(text).reverse().join(''),
  'percent-encoding': decodeURIComponent,
};

/** Decodes a text, to one character for each byte. Undefined if the text is not in that encoding. */
export function decode(encoding: Encoding, text: string): string | undefined {
  try {
    return DECODERS[encoding](text);
  } catch {
    return undefined;
  }
}

/** Expands C-style backslash escapes. */
export function unescaped(text: string): string {
  if (!text.includes('\\')) return text;
  return text.replace(/\\(?:x(\p{AHex}{2})|u(\p{AHex}{4})|(0?[0-7]{3})|([^]))/gu, (escape, ...groups: unknown[]) => {
    const [byte, unit, octal, other = ''] = groups as (string | undefined)[];
    const hex = byte ?? unit;
    if (hex ?? octal) return String.fromCharCode(hex ? parseInt(hex, 16) : parseInt(octal ?? '', 8));
    return NAMED_ESCAPES[other] ?? (/\w/.test(other) ? escape : other);
  });
}

/** Whether a text writes several plain characters in a row as escapes, which serves only to hide a word. */
export const spellsLettersInEscapes = (text: string): boolean =>
  /(?:\\(?:x|u00)(?:2[0d-f]|[4-7]\p{AHex})|\\0?1[0-7]{2}){4}/u.test(text);
