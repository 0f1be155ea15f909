import type { Signer, SignerDefinition } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import { certificatesIn } from './certificates.js';
import { openPgpKeysIn } from './git/openpgp.js';
import { sshFingerprintOf, sshKeysIn } from './git/ssh.js';
import { hintOf, isStrong, publicKeysIn } from './keys.js';
import { trustMaterialOf } from './sigstore.js';

type Described = Pick<Signer, 'type' | 'fingerprints'>;

async function describeKeys(text: string): Promise<Described> {
  const labels = [...text.matchAll(/-----BEGIN ([A-Z0-9 ]+)-----/g)].map(([, label]) => label);
  if (labels.some((label) => label?.includes('PRIVATE'))) throw new Error('It holds a private key.');
  if (new Set(labels).size > 1) throw new Error('It mixes kinds of keys. List each kind under a name of its own.');
  if (labels.length !== text.split('-----END ').length - 1) throw new Error('It is cut short.');
  switch (labels[0]) {
    case 'CERTIFICATE':
      return { type: 'certificate', fingerprints: certificatesIn(text).map(({ fingerprint256 }) => fingerprint256) };
    case 'PUBLIC KEY':
      if (!publicKeysIn(text).every(isStrong))
        throw new Error('It is not Ed25519, ECDSA, or RSA of 2048 bits or more.');
      return { type: 'key', fingerprints: publicKeysIn(text).map(hintOf) };
    case 'PGP PUBLIC KEY BLOCK': {
      const keys = await openPgpKeysIn(text);
      return { type: 'openpgp', fingerprints: keys.map((key) => key.getFingerprint().toUpperCase()) };
    }
    default:
      if (!/(?:ssh|ecdsa)-\S+\s+AAAA/.test(text))
        throw new Error('It is not a PEM certificate or public key, an armored OpenPGP key or an SSH public key.');
      return { type: 'ssh', fingerprints: sshKeysIn(text).map(sshFingerprintOf) };
  }
}

const refusal = (message: string): CapstanError => new CapstanError('invalid_request', message);

function checkTrustedRoot(trustedRoot: string | undefined): void {
  try {
    const { certificateAuthorities, tlogs } = trustMaterialOf(trustedRoot);
    if (certificateAuthorities.length === 0 || tlogs.length === 0) throw new Error('It lacks a CA or a log.');
  } catch (error) {
    throw refusal(`The trusted root cannot be used. ${messageOf(error)}`);
  }
}

/** Checks a signer's definition, and tells its type from its key. Throws `invalid_request`. */
export async function describeSigner(definition: SignerDefinition): Promise<Described> {
  const { key, subject, issuer, identity, trustedRoot } = definition;
  const isSigstore = (issuer ?? identity ?? trustedRoot) !== undefined;
  if (isSigstore ? key !== undefined || !issuer || !identity : key === undefined)
    throw refusal('Give either a key, or a Sigstore issuer and identity.');
  if (isSigstore) checkTrustedRoot(trustedRoot);
  const described: Described =
    key === undefined
      ? { type: 'sigstore', fingerprints: [] }
      : await describeKeys(key).catch((error: unknown) => {
          throw refusal(`The key cannot be used. ${messageOf(error)}`);
        });
  if (!isSigstore && described.fingerprints.length === 0) throw refusal('The key cannot be used. It is empty.');
  if (subject !== undefined && described.type !== 'certificate') throw refusal('Only a certificate takes a subject.');
  return described;
}
