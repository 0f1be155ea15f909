import type { X509Certificate } from 'node:crypto';
import type { Bundle } from './bundle.js';
import { certificatesIn, faultInPath, hasName, pathsToAnchors, subjectOf } from './certificates.js';
import { cosignHintOf, hintOf, isSignedBy, publicKeysIn } from './keys.js';
import { claimedIdentityOf, sigstoreSigners } from './sigstore.js';
import type { Authorship, ListedSigner } from './types.js';

const MISMATCH = 'The signature does not match what it signs.';

function byKey({ hint, signature }: Bundle, signed: Buffer, listed: readonly ListedSigner[]): Authorship {
  const keys = listed.flatMap((signer) => publicKeysIn(signer.key).map((key) => ({ signer, key })));
  const proved = keys.filter(({ key }) => isSignedBy(key, signed, signature));
  // The bundle has only a hint of its key, so nothing can be said of a signature by a key that is not listed.
  if (proved.length === 0 && keys.some(({ key }) => [hintOf(key), cosignHintOf(key)].includes(hint)))
    throw new Error(MISMATCH);
  const identity = proved[0] ? hintOf(proved[0].key) : hint;
  return { format: 'key', identity, signers: proved.map(({ signer }) => signer) };
}

function byCertificate(
  leaf: X509Certificate,
  others: readonly X509Certificate[],
  listed: readonly ListedSigner[],
  now: Date,
): Authorship {
  let cause: string | undefined;
  const signers = listed.filter(({ name, key, subject }) => {
    if (publicKeysIn(key).some((each) => each.equals(leaf.publicKey))) return true;
    const faults = pathsToAnchors(leaf, others, certificatesIn(key)).map((path) => faultInPath(path, now));
    if (!faults.includes(undefined)) cause ??= faults[0];
    else if (subject === undefined || hasName(leaf, subject)) return true;
    else cause = `The subject is not the one listed for ${name}.`;
    return false;
  });
  return { format: 'certificate', identity: subjectOf(leaf), signers, cause };
}

/** Finds who signed some bytes with a bundle. Throws if the signature is bad. */
export function authorOfBundle(bundle: Bundle, signed: Buffer, listed: readonly ListedSigner[], now: Date): Authorship {
  const [leaf, ...others] = bundle.certificates;
  if (!leaf) return byKey(bundle, signed, listed);
  if (!isSignedBy(leaf.publicKey, signed, bundle.signature)) throw new Error(MISMATCH);
  const claim = claimedIdentityOf(leaf);
  if (!claim) return byCertificate(leaf, others, listed, now);
  const signers = sigstoreSigners(bundle, signed, claim, listed);
  return { format: 'sigstore', identity: `${claim.identity} (${claim.issuer})`, signers };
}
