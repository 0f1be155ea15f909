import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';
import { CapstanError, systemCodeOf } from '@capstan/errors';
import { membersOf } from '@capstan/server-json';
import { formatBytes, parseExact, stringifyExact } from '@capstan/text';
import type { Members } from '../../exchange.js';
import { parseStrictly, Unreadable, utf8Of } from './json.js';

const DECODERS = new Map([
  ['gzip', promisify(gunzip)],
  ['deflate', promisify(inflate)],
  ['br', promisify(brotliDecompress)],
]);

export async function unpack(bytes: Buffer, given: string | undefined, maxBytes: number): Promise<Buffer> {
  const encoding = given?.trim().toLowerCase() ?? 'identity';
  if (encoding === 'identity') return bytes;
  const decode = DECODERS.get(encoding);
  if (!decode) throw new CapstanError('unsupported_media_type', 'Send the body plain, or as gzip, deflate or br.');
  return decode(bytes, { maxOutputLength: maxBytes }).catch((error: unknown) => {
    throw systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE'
      ? new CapstanError('limit_exceeded', `The body is over ${formatBytes(maxBytes)} (limits.modelMessageBytes).`)
      : new CapstanError('invalid_request', `The body is not valid ${encoding}.`);
  });
}

/** A request's JSON. It goes upstream as it came, unless an edit changes it. */
export class RequestBody {
  readonly json: Members = {};
  private edited: Members | undefined;

  /** With `mayBeOpaque`, a body that is not JSON counts as empty. */
  constructor(
    private original: Buffer,
    mayBeOpaque: boolean,
  ) {
    try {
      this.json = parseStrictly(utf8Of(original));
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      if (!mayBeOpaque) throw new CapstanError('invalid_request', `Capstan cannot read the body: ${error.message}.`);
    }
  }

  /** A copy to change. Unlike `json`, it keeps numbers that a double cannot hold. */
  edit(): Members {
    return (this.edited ??= membersOf(parseExact(utf8Of(this.original))));
  }

  /** Sets a member, and leaves the other bytes alone where that is possible. */
  set(name: string, value: unknown): void {
    if (this.edited ?? (name in this.json || Object.keys(this.json).length === 0)) this.edit()[name] = value;
    else {
      const end = this.original.lastIndexOf('}');
      const member = Buffer.from(`,${JSON.stringify(name)}:${JSON.stringify(value)}`);
      this.original = Buffer.concat([this.original.subarray(0, end), member, this.original.subarray(end)]);
    }
  }

  bytes(): Buffer {
    return this.edited ? Buffer.from(stringifyExact(this.edited)) : this.original;
  }
}
