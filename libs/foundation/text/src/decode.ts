import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

export type UnicodeEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

export interface DecodedText {
  /** Without a byte-order mark, and with every line ending as `\n`. */
  text: string;
  /** `windows-1252` is a guess. With `unknown`, undecodable bytes became U+FFFD. */
  encoding: UnicodeEncoding | 'windows-1252' | 'unknown';
  /** The first line that is not Unicode, where there is one. */
  uncertainLine?: number;
}

// UTF-32LE's mark begins with UTF-16LE's, so it goes first.
const BYTE_ORDER_MARKS: [UnicodeEncoding, number[]][] = [
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];
const SAMPLE_BYTES = 4096;

/** The UTF-16 or UTF-32 encoding that a mark, or the pattern of zero bytes, shows. */
export function wideEncodingOf(bytes: Buffer): UnicodeEncoding | undefined {
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, index) => bytes[index] === byte));
  if (marked) return marked[0];

  const pairs = Math.min(bytes.length, SAMPLE_BYTES) >> 1;
  let evenZeros = 0;
  let oddZeros = 0;
  for (let pair = 0; pair < pairs; pair++) {
    if (bytes[pair * 2] === 0) evenZeros++;
    if (bytes[pair * 2 + 1] === 0) oddZeros++;
  }
  if (oddZeros > pairs * 0.3 && evenZeros < pairs * 0.05) return 'utf-16le';
  if (evenZeros > pairs * 0.3 && oddZeros < pairs * 0.05) return 'utf-16be';
  return undefined;
}

function tidy(text: string): string {
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
}

/**
 * Guesses whether bytes are Windows-1252. Western text has isolated high bytes; other scripts and damaged UTF-8 have
 * runs.
 */
function looksWestern(bytes: Buffer): boolean {
  const runs = bytes.toString('latin1').match(/[\x80-\xff]+/g) ?? [];
  const hasUtf8 = runs.some((run) => isUtf8(Buffer.from(run, 'latin1')));
  return !hasUtf8 && runs.every((run) => run.length <= 3);
}

/** Decodes a file's bytes, detecting the encoding and normalising line endings. */
export function decodeText(bytes: Buffer): DecodedText {
  const wide = wideEncodingOf(bytes);
  if (wide) return { text: tidy(iconv.decode(bytes, wide)), encoding: wide };

  const text = tidy(bytes.toString('utf8'));
  if (isUtf8(bytes)) return { text, encoding: 'utf-8' };

  // Looking for U+FFFD would stop at one that the text really holds.
  const lines = bytes.toString('latin1').split(/\r\n?|\n/);
  const uncertainLine = lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1'))) + 1;
  return looksWestern(bytes)
    ? { text: tidy(iconv.decode(bytes, 'windows-1252')), encoding: 'windows-1252', uncertainLine }
    : { text, encoding: 'unknown', uncertainLine };
}

/** Replaces no-break spaces in YAML's indentation, which text pasted from a web page often has, with plain ones. */
export const withPlainIndents = (yaml: string): string =>
  yaml.replace(/^[ \u00A0]*(?:-[ \u00A0]+)?(?:[\w.-]+:[ \u00A0]+)?/gm, (lead) => lead.replaceAll('\u00A0', ' '));
