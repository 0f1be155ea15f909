import { createHash, createPublicKey, verify, type KeyObject } from 'node:crypto';

const ED25519 = Buffer.of(1);

export interface Checkpoint {
  origin: string;
  size: number;
  root: Buffer;
}

/** Says why a note or a key cannot be trusted. */
export class CheckpointError extends Error {}

/** An Ed25519 key, wherever its private half is kept. */
export interface NoteKey {
  publicKey: Buffer;
  sign(text: string): Buffer | Promise<Buffer>;
}

export function rawPublicKey(key: KeyObject): Buffer {
  return Buffer.from(key.export({ format: 'jwk' }).x ?? '', 'base64url');
}

function keyId(name: string, raw: Buffer): Buffer {
  return createHash('sha256').update(`${name}\n`).update(ED25519).update(raw).digest().subarray(0, 4);
}

/** The public half of a key in the signed-note form `<name>+<id>+<key>`. */
export function verifierKey(name: string, raw: Buffer): string {
  return `${name}+${keyId(name, raw).toString('hex')}+${Buffer.concat([ED25519, raw]).toString('base64')}`;
}

export const checkpointText = ({ origin, size, root }: Checkpoint): string =>
  `${origin}\n${size}\n${root.toString('base64')}\n`;

export async function signNote(text: string, name: string, key: NoteKey): Promise<string> {
  const signature = Buffer.concat([keyId(name, key.publicKey), await key.sign(text)]);
  return `${text}\n— ${name} ${signature.toString('base64')}\n`;
}

function parseVerifierKey(text: string): { name: string; id: Buffer; key: KeyObject } {
  const [, name = '', id = '', encoded = ''] = /^([^+\s]+)\+([0-9a-f]{8})\+(\S+)$/.exec(text.trim()) ?? [];
  const bytes = Buffer.from(encoded, 'base64');
  const raw = bytes.subarray(1);
  if (bytes[0] !== ED25519[0] || raw.length !== 32 || keyId(name, raw).toString('hex') !== id) {
    throw new CheckpointError('The key is not an Ed25519 verifier key of the form <name>+<id>+<key>.');
  }
  const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x: raw.toString('base64url') } });
  return { name, id: Buffer.from(id, 'hex'), key };
}

function signaturesBy(note: string, name: string, id: Buffer): Buffer[] {
  return note
    .slice(note.lastIndexOf('\n\n') + 2, -1)
    .split('\n')
    .filter((line) => line.startsWith(`— ${name} `))
    .map((line) => Buffer.from(line.slice(line.lastIndexOf(' ') + 1), 'base64'))
    .filter((signature) => signature.subarray(0, 4).equals(id));
}

/** Whether a note claims a signature by the key. Only `openNote` checks it. */
export function isSignedBy(note: string, key: string): boolean {
  const [name = '', id = ''] = key.split('+');
  return signaturesBy(note, name, Buffer.from(id, 'hex')).length > 0;
}

/** The text of a signed note, if the key signed it. Signatures by other keys, such as witnesses', are ignored. */
export function openNote(note: string, trustedKey: string): string {
  const { name, id, key } = parseVerifierKey(trustedKey);
  const split = note.lastIndexOf('\n\n');
  if (split === -1 || !note.endsWith('\n')) throw new CheckpointError('The checkpoint is not a signed note.');
  const body = note.slice(0, split + 1);

  const signatures = signaturesBy(note, name, id);
  if (signatures.length === 0) throw new CheckpointError('The checkpoint is not signed by the trusted key.');
  if (!signatures.every((signature) => verify(null, Buffer.from(body), key, signature.subarray(4)))) {
    throw new CheckpointError("The checkpoint's signature is wrong.");
  }
  return body;
}

export const originOf = (note: string): string => note.split('\n', 1)[0] ?? '';

/** Parses the checkpoint in a note without verifying its signature. */
export function checkpointIn(note: string): Checkpoint | undefined {
  const [, origin, size, root] = /^(.+)\n(0|[1-9]\d{0,14})\n([A-Za-z0-9+/]{43}=)\n/.exec(note) ?? [];
  return origin === undefined || root === undefined
    ? undefined
    : { origin, size: Number(size), root: Buffer.from(root, 'base64') };
}

export function openCheckpoint(note: string, trustedKey: string): Checkpoint {
  const checkpoint = checkpointIn(openNote(note, trustedKey));
  if (!checkpoint) throw new CheckpointError('The signed note is not a checkpoint.');
  if (!trustedKey.trim().startsWith(`${checkpoint.origin}+`))
    throw new CheckpointError(`The checkpoint belongs to another log, ${checkpoint.origin}.`);
  return checkpoint;
}
