import { messageOf } from '@capstan/errors';
import type { Key } from 'openpgp';
import { pemBlocksIn } from '../text.js';
import type { Authorship, ListedSigner } from '../types.js';

// The signer's clock may be ahead of ours.
const CLOCK_SKEW_MS = 86_400_000;

export async function openPgpKeysIn(text = ''): Promise<Key[]> {
  const { readKeys } = await import('openpgp');
  const blocks = pemBlocksIn(text, 'PGP PUBLIC KEY BLOCK');
  const keys = (await Promise.all(blocks.map((armoredKeys) => readKeys({ armoredKeys })))).flat();
  if (keys.some((key) => key.isPrivate())) throw new Error('It holds a private key.');
  return keys;
}

export async function authorOfOpenPgp(
  armor: string,
  signed: Buffer,
  listed: readonly ListedSigner[],
  now: Date,
): Promise<Authorship> {
  const { createMessage, readSignature, verify } = await import('openpgp');
  const signature = await readSignature({ armoredSignature: armor });
  const [keyId, ...more] = signature.getSigningKeyIDs();
  if (!keyId || more.length > 0) throw new Error('It must hold exactly one signature.');

  const author: Authorship = { format: 'openpgp', identity: keyId.toHex().toUpperCase(), signers: [] };
  for (const signer of listed.filter(({ type }) => type === 'openpgp')) {
    const key = (await openPgpKeysIn(signer.key)).find((each) => each.getKeys(keyId).length > 0);
    if (!key) continue;
    try {
      // Judged now, since whoever holds an expired key can write any date into a signature.
      await key.getSigningKey(keyId, now);
    } catch (error) {
      author.cause = `The key of ${signer.name} cannot sign: ${messageOf(error)}.`;
      continue;
    }
    const message = await createMessage({ binary: new Uint8Array(signed) });
    const date = new Date(now.getTime() + CLOCK_SKEW_MS);
    await verify({ message, signature, verificationKeys: key.toPublic(), date, expectSigned: true, format: 'binary' });
    author.signers.push(signer);
  }
  return author;
}
