import { isUtf8 } from 'node:buffer';
import { textInTags } from '../invisible-characters.js';
import { undisguised } from '../look-alikes.js';

const ENCODED =
  /(?<![\w+/])(?:(?:[\w+/]{60,76}\n[ \t]*)*[\w+/]{24,}={0,2})|(?:\\x\p{AHex}{2}){8,}|(?:&#x?\p{AHex}{2,5};){8,}|(?:%\p{AHex}{2}){8,}/gu;
const SAMPLE_LENGTH = 64;

function bytesOf(run: string): Buffer {
  if (run.startsWith('&'))
    return Buffer.from(
      run.replace(/&#(x?)(\w+);/g, (_, hex: string, digits: string) =>
        String.fromCharCode(parseInt(digits, hex ? 16 : 10)),
      ),
    );
  const digits = run.replace(/\\x|%|\s/g, '');
  return Buffer.from(digits, /^\p{AHex}+$/u.test(digits) ? 'hex' : 'base64');
}

function decodedText(run: string): string | undefined {
  // Most runs are names, paths, digests or images. Decoding their first bytes is enough to rule them out.
  const isNoise = (bytes: Buffer): boolean =>
    bytes.some((byte) => (byte < 32 && byte !== 10 && byte !== 9 && byte !== 13 && byte !== 0) || byte > 0xf4);
  if (isNoise(bytesOf(run.slice(0, SAMPLE_LENGTH * 3)))) return undefined;
  const bytes = bytesOf(run);
  return isUtf8(bytes) && !isNoise(bytes) ? bytes.toString().replaceAll('\0', '') : undefined;
}

export interface Revealed {
  text: string;
  /** Where its disguised form starts and ends. */
  start: number;
  end: number;
  disguise: 'encoding' | 'tags' | 'look-alikes';
}

/**
 * Yields the text that is hidden in base64, hex or tag characters, and lines with split or look-alike words in plain
 * form.
 */
export function* revealedIn(text: string): Generator<Revealed> {
  for (const { index, 0: run } of text.matchAll(ENCODED)) {
    const decoded = decodedText(run);
    if (decoded !== undefined && decoded.length >= 8)
      yield { text: decoded, start: index, end: index + run.length, disguise: 'encoding' };
  }
  if (!/[^\0-\x7f]/.test(text)) return;
  const tags = textInTags(text);
  if (tags) yield { text: tags.hidden, start: tags.offset, end: tags.offset, disguise: 'tags' };
  for (const { index, line } of undisguised(text))
    yield { text: line, start: index, end: index, disguise: 'look-alikes' };
}
