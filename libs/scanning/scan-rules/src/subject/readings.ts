import { isUtf8 } from 'node:buffer';
import { decodeText, wideEncodingOf } from '@capstan/text';

const TEXT_FILE = /\.(?:mdx?|mdc|txt|json|ya?ml|toml|(?:ba|z)?sh|ps1|bat|cmd|py|[cm]?[jt]sx?|rb|pl)$/i;
// Fonts, images, sound and PDF, by their extension and their first bytes together. Many begin with tables or names
// that pass for text, and the zeros in a font look like UTF-16.
const MEDIA_FILE = /\.(?:[ot]tf|ttc|woff2?|eot|pfb|png|jpe?g|gif|webp|ico|bmp|tiff?|wav|mp[34]|ogg|pdf)$/i;
const MEDIA_START =
  /^(?:00010000|4f54544f|74727565|74746366|774f46(?:46|32)|8001|89504e47|ffd8ff|47494638|52494646|00000100|424d|49492a00|4d4d002a|494433|4f676753|25504446|.{8}66747970|.{68}4c50)/;
const SAMPLE_BYTES = 8192;

function isBinary(path: string, bytes: Buffer): boolean {
  if (MEDIA_FILE.test(path) && MEDIA_START.test(bytes.toString('hex', 0, 36)) && !isUtf8(bytes)) return true;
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
