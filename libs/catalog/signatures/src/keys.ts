import { createHash, createPublicKey, verify, type KeyObject } from 'node:crypto';
import { pemBlocksIn } from './text.js';

const HASH_OF_CURVE: Partial<Record<string, string>> = {
  prime256v1: 'sha256',
  secp384r1: 'sha384',
  secp521r1: 'sha512',
};

/** The hash that Model Signing pairs with a key's curve. Undefined for a key that it does not support. */
export const curveHashOf = (key: KeyObject): string | undefined =>
  HASH_OF_CURVE[key.asymmetricKeyDetails?.namedCurve ?? ''];

export function isStrong(key: KeyObject): boolean {
  if (key.asymmetricKeyType === 'rsa') return (key.asymmetricKeyDetails?.modulusLength ?? 0) >= 2048;
  return key.asymmetricKeyType === 'ed25519' || curveHashOf(key) !== undefined;
}

/** Model Signing names a key by the SHA-256 of its PEM text. */
export const hintOf = (key: KeyObject): string =>
  createHash('sha256')
    .update(key.export({ type: 'spki', format: 'pem' }))
    .digest('hex');

/** Cosign names it by the SHA-256 of its DER bytes, in base64. */
export const cosignHintOf = (key: KeyObject): string =>
  createHash('sha256')
    .update(key.export({ type: 'spki', format: 'der' }))
    .digest('base64');

export const publicKeysIn = (text = ''): KeyObject[] =>
  pemBlocksIn(text, 'PUBLIC KEY').map((pem) => createPublicKey(pem));

/** A bundle does not name its hash, and Sigstore's older clients use SHA-256 with every curve. */
export function isSignedBy(key: KeyObject, data: Buffer, signature: Buffer): boolean {
  const hashes = key.asymmetricKeyType === 'ed25519' ? [null] : new Set([curveHashOf(key) ?? 'sha256', 'sha256']);
  return [...hashes].some((hash) => verify(hash, data, key, signature));
}
