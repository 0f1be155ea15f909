// SSH signatures, as OpenSSH's PROTOCOL.sshsig defines them.
import { createHash, createPublicKey, verify, type JsonWebKey, type KeyObject } from 'node:crypto';
import { curveHashOf, isStrong } from '../keys.js';
import type { Authorship, ListedSigner } from '../types.js';

const MAGIC = Buffer.from('SSHSIG');
const VERSION = Buffer.from([0, 0, 0, 1]);
const KEY_LINE = /^(?:ssh|ecdsa|sk)-\S+\s+(AAAA[A-Za-z0-9+/=]+)(?:\s|$)/;
const PLAIN_KEY = /^(?:ssh-(?:ed25519|rsa)|ecdsa-sha2-nistp\d+)$/;
const RSA_HASHES: Partial<Record<string, string>> = { 'rsa-sha2-256': 'sha256', 'rsa-sha2-512': 'sha512' };

/** Reads SSH's length-prefixed strings in turn. */
function fieldReader(bytes: Buffer): () => Buffer {
  let offset = 0;
  return () => {
    const start = offset + 4;
    offset = start <= bytes.length ? start + bytes.readUInt32BE(offset) : Infinity;
    if (offset > bytes.length) throw new Error('The SSH data is cut short.');
    return bytes.subarray(start, offset);
  };
}

function field(bytes: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

const typeOf = (blob: Buffer): string => fieldReader(blob)().toString();

function keyOf(blob: Buffer): KeyObject {
  const next = fieldReader(blob);
  const type = next().toString();
  const encoded = (bytes = next()): string => bytes.toString('base64url');
  let key: JsonWebKey;
  if (type === 'ssh-ed25519') key = { kty: 'OKP', crv: 'Ed25519', x: encoded() };
  else if (type === 'ssh-rsa') key = { kty: 'RSA', e: encoded(), n: encoded() };
  else {
    const crv = next().toString().replace('nistp', 'P-');
    const point = next().subarray(1);
    const half = point.length / 2;
    key = { kty: 'EC', crv, x: encoded(point.subarray(0, half)), y: encoded(point.subarray(half)) };
  }
  return createPublicKey({ key, format: 'jwk' });
}

function isSignedBy(key: KeyObject, data: Buffer, blob: Buffer): boolean {
  const next = fieldReader(blob);
  const [algorithm, signature] = [next().toString(), next()];
  if (key.asymmetricKeyType === 'ed25519') return verify(null, data, key, signature);
  if (key.asymmetricKeyType === 'rsa') {
    const hash = RSA_HASHES[algorithm];
    return hash !== undefined && verify(hash, data, key, signature);
  }
  const size = Buffer.from(key.export({ format: 'jwk' }).x ?? '', 'base64url').length;
  const nextNumber = fieldReader(signature);
  const padded = (): Buffer => Buffer.concat([Buffer.alloc(size), nextNumber()]).subarray(-size);
  return verify(curveHashOf(key), data, { key, dsaEncoding: 'ieee-p1363' }, Buffer.concat([padded(), padded()]));
}

export const sshFingerprintOf = (blob: Buffer): string =>
  `SHA256:${createHash('sha256').update(blob).digest('base64').replace(/=+$/, '')}`;

/** Reads lines as in a `.pub` file. Throws on any other line, since its options would be dropped unseen. */
export function sshKeysIn(text = ''): Buffer[] {
  const lines = text.split('\n').map((line) => line.trim());
  return lines.flatMap((line, index) => {
    if (line === '' || line.startsWith('#')) return [];
    const encoded = KEY_LINE.exec(line)?.[1];
    if (encoded === undefined) throw new Error(`Line ${index + 1} is not an SSH public key, as a .pub file has it.`);
    const blob = Buffer.from(encoded, 'base64');
    if (!PLAIN_KEY.test(typeOf(blob)) || !isStrong(keyOf(blob)))
      throw new Error(`The key on line ${index + 1} is not Ed25519, ECDSA, or RSA of at least 2048 bits.`);
    return [blob];
  });
}

export function authorOfSsh(armor: string, signed: Buffer, listed: readonly ListedSigner[]): Authorship {
  const bytes = Buffer.from(armor.replace(/-----[A-Z ]+-----/g, ''), 'base64');
  const preamble = Buffer.concat([MAGIC, VERSION]);
  if (!bytes.subarray(0, preamble.length).equals(preamble)) throw new Error('It is not an SSH signature.');
  const next = fieldReader(bytes.subarray(preamble.length));
  const [blob, namespace, reserved, hash, signature] = [next(), next(), next(), next(), next()];
  const author = { format: 'ssh', identity: sshFingerprintOf(blob) } as const;
  if (!PLAIN_KEY.test(typeOf(blob)))
    return { ...author, signers: [], cause: `Capstan does not verify keys of the type ${typeOf(blob)}.` };

  if (namespace.toString() !== 'git') throw new Error('It was made for another purpose than git.');
  if (!/^sha(?:256|512)$/.test(hash.toString())) throw new Error('Its hash is neither SHA-256 nor SHA-512.');
  const digest = createHash(hash.toString()).update(signed).digest();
  const data = Buffer.concat([MAGIC, ...[namespace, reserved, hash, digest].map(field)]);
  if (!isSignedBy(keyOf(blob), data, signature)) throw new Error('The signature does not match what it signs.');
  const signers = listed.filter(({ type, key }) => type === 'ssh' && sshKeysIn(key).some((each) => each.equals(blob)));
  return { ...author, signers };
}
