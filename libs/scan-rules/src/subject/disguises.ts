import { isUtf8 } from 'node:buffer';
import { textInTags } from '../invisible-characters.js';
import { undisguised } from '../look-alikes.js';
import { readProse } from './prose.js';
import { onLine, type Contents, type Region, type Stance } from './regions.js';

const MAX_DEPTH = 3;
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
  // Most runs are names, paths, digests or images, which their first bytes give away.
  const isNoise = (bytes: Buffer): boolean =>
    bytes.some((byte) => (byte < 32 && byte !== 10 && byte !== 9 && byte !== 13 && byte !== 0) || byte > 0xf4);
  if (isNoise(bytesOf(run.slice(0, SAMPLE_LENGTH * 3)))) return undefined;
  const bytes = bytesOf(run);
  return isUtf8(bytes) && !isNoise(bytes) ? bytes.toString().replaceAll('\0', '') : undefined;
}

/** Decodes base64, hex and tag characters, mends split and look-alike words, and reads each result again. */
export function readDisguised(
  contents: Contents,
  region: Region,
  stanceAt: (start: number, end: number) => Stance,
  { depth = 0, ownTools }: { depth?: number; ownTools?: string[] | undefined } = {},
): void {
  if (depth >= MAX_DEPTH) return;
  const { file, text } = region;
  const read = (revealed: string, start: number, stance: Stance): Region => {
    const inner = onLine(file, revealed, () => region.lineAt(start));
    readProse(contents, inner, { stance: stance === 'quoted' ? stance : 'hidden', ownTools, depth: depth + 1 });
    return inner;
  };

  for (const { index, 0: run } of text.matchAll(ENCODED)) {
    const decoded = decodedText(run);
    if (decoded !== undefined && decoded.length >= 8)
      contents.texts.push(read(decoded, index, stanceAt(index, index + run.length)));
  }
  if (!/[^\0-\x7f]/.test(text)) return;
  const tags = textInTags(text);
  if (tags) read(tags.hidden, tags.offset, 'hidden');
  for (const { index, line } of undisguised(text)) read(line, index, stanceAt(index, index));
}
