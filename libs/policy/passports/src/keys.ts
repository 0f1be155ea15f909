import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { CapstanError } from '@capstan/errors';

/** Thirty-two bytes in base64url, as the `x` of a JWK. */
export const PUBLIC_KEY = /^[\w-]{42}[AEIMQUYcgkosw048]$/;

export const jwkOf = (x: string): { kty: string; crv: string; x: string } => ({ kty: 'OKP', crv: 'Ed25519', x });

/** A new Ed25519 private key, as PKCS #8 in PEM. */
export function generateKey(): string {
  return generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

export function toPrivateKey(key: string | KeyObject): KeyObject {
  let cause: unknown;
  try {
    const parsed = typeof key === 'string' ? createPrivateKey(key.trim()) : key;
    if (parsed.asymmetricKeyType === 'ed25519') return parsed;
  } catch (error) {
    cause = error;
  }
  throw new CapstanError('invalid_request', 'The key is not an unencrypted Ed25519 private key in PEM.', { cause });
}

export function publicKeyOf(key: string | KeyObject): string {
  return createPublicKey(toPrivateKey(key)).export({ format: 'jwk' }).x ?? '';
}
