import { isUtf8 } from 'node:buffer';

export interface Stored {
  text: string;
  /** Encodes text in the file's original encoding, with its byte-order mark. */
  encode(text: string): Buffer;
}

/** Decodes a UTF-8 or UTF-16 file so that it can be written back in the same encoding. */
export function readAs(bytes: Buffer): Stored {
  const isBigEndian = bytes[0] === 0xfe && bytes[1] === 0xff;
  const encoding = isBigEndian || (bytes[0] === 0xff && bytes[1] === 0xfe) ? 'utf16le' : 'utf8';
  if (encoding === 'utf8' ? !isUtf8(bytes) || bytes.includes(0) : bytes.length % 2 === 1)
    throw new Error('it is not in UTF-8; save it as UTF-8');
  const ordered = (given: Buffer): Buffer => (isBigEndian ? Buffer.from(given).swap16() : given);
  const whole = ordered(bytes).toString(encoding);
  const mark = whole.startsWith('\uFEFF') ? '\uFEFF' : '';
  return { text: whole.slice(mark.length), encode: (text) => ordered(Buffer.from(mark + text, encoding)) };
}
