import type { GitObject } from '../types.js';

const SIGNATURE_HEADER = /(?<=\n)gpgsig(-sha256)? ([^\n]*\n(?: [^\n]*\n)*)/g;
const SIGNATURE_START = /(?<=\n)-----BEGIN (?:PGP SIGNATURE|PGP MESSAGE|SSH SIGNATURE|SIGNED MESSAGE)-----/g;

/** Separates a commit's or a tag's armored signature from the bytes that it signs. Undefined if it has none. */
export function splitGitObject({ type, content }: GitObject): { armor: string; signed: Buffer } | undefined {
  // Latin-1 keeps every byte, whatever the message's encoding.
  const text = content.toString('latin1');
  if (type === 'tag') {
    const start = [...text.matchAll(SIGNATURE_START)].at(-1)?.index;
    return start === undefined ? undefined : { armor: text.slice(start), signed: content.subarray(0, start) };
  }
  const end = text.includes('\n\n') ? text.indexOf('\n\n') + 1 : text.length;
  const headers = text.slice(0, end);
  const armor = [...headers.matchAll(SIGNATURE_HEADER)].find(([, otherHash]) => !otherHash)?.[2];
  if (armor === undefined) return undefined;
  const signed = Buffer.from(headers.replace(SIGNATURE_HEADER, '') + text.slice(end), 'latin1');
  return { armor: armor.replaceAll('\n ', '\n'), signed };
}
