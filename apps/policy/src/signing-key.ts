import { createPrivateKey, hkdfSync, type KeyObject } from 'node:crypto';

// What comes before an Ed25519 seed in PKCS #8.
const KEY_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

/** Derives an Ed25519 key from the service secret: the same on every replica, and different for each purpose. */
export function signingKeyFor(serviceSecret: string, purpose: string): KeyObject {
  const seed = Buffer.from(hkdfSync('sha256', serviceSecret, '', `capstan ${purpose}`, 32));
  return createPrivateKey({ key: Buffer.concat([KEY_PREFIX, seed]), format: 'der', type: 'pkcs8' });
}
