import { createPrivateKey, sign } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { CapstanError, messageOf } from '@capstan/errors';
import { readOrCreateSecret, writePrivateFile } from '@capstan/locations';
import { rawPublicKey, type NoteKey } from '@capstan/merkle-log';
import { generateKey } from '@capstan/passports';
import { decodeText } from '@capstan/text';
import type { KeySource } from './key-source.js';

function toKey(pem: string): NoteKey {
  const key = createPrivateKey(pem);
  if (key.asymmetricKeyType !== 'ed25519') throw new Error('it holds a key that is not Ed25519');
  return { publicKey: rawPublicKey(key), sign: (text) => sign(null, Buffer.from(text), key) };
}

/**
 * Reads signing keys from a PEM file, which is created and rotated only if `isOwn`. A file that the operator configured
 * may be one replica's copy, so a new key written there would be lost.
 */
export function keyFile(path: string, { isOwn }: { isOwn: boolean }): KeySource {
  if (isOwn) readOrCreateSecret(path, generateKey);
  const read = async (): Promise<string> => decodeText(await readFile(path)).text;
  return {
    async load() {
      try {
        const pems = (await read()).match(/-----BEGIN PRIVATE KEY-----[^-]+-----END PRIVATE KEY-----/g);
        if (!pems) throw new Error('it holds no PKCS #8 private key');
        return pems.map(toKey);
      } catch (cause) {
        throw new CapstanError('unavailable', `Cannot use ${path} as the journal's key: ${messageOf(cause)}.`, {
          cause,
        });
      }
    },
    async rotate() {
      if (!isOwn)
        throw new CapstanError(
          'conflict',
          'audit.keyFile is yours to change. Append a key to it on every replica: openssl genpkey -algorithm ed25519',
        );
      writePrivateFile(path, `${(await read()).trimEnd()}\n${generateKey()}`);
    },
  };
}
