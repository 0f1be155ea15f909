import { isUtf8 } from 'node:buffer';
import { decodeText, wideEncodingOf } from '@capstan/text';

const TEXT_FILE = /\.(?:mdx?|mdc|txt|json|ya?ml|toml|(?:ba|z)?sh|ps1|bat|cmd|py|[cm]?[jt]sx?|rb|pl)$/i;
const SAMPLE_BYTES = 8192;

function isBinary(path: string, bytes: Buffer): boolean {
  // A few stray bytes must not exempt a script or an instruction file.
  if (TEXT_FILE.test(path) || bytes.subarray(0, 2).toString('latin1') === '#!' || wideEncodingOf(bytes)) return false;
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const controls = sample.filter((byte) => byte < 9 || (byte > 13 && byte < 27)).length;
  return controls > sample.length * 0.02 && (sample.includes(0) || !isUtf8(bytes));
}

/**
 * The texts that a program could see in a file; none for a binary one. A shell ignores byte-order marks and NUL, so a
 * file that claims to be UTF-16 is read both ways.
 */
export function readingsOf(path: string, bytes: Buffer): string[] {
  if (isBinary(path, bytes)) return [];
  const { text, encoding } = decodeText(bytes);
  if (encoding === 'utf-8' && !text.includes('\0')) return [text];
  return [text, bytes.toString('utf8').replaceAll('\0', '').replace(/\r\n?/g, '\n')];
}
