import type { X509Certificate } from 'node:crypto';
import { messageOf } from '@capstan/errors';
import { bundleFromJSON } from '@sigstore/bundle';
import { X509Certificate as FulcioCertificate } from '@sigstore/core';
import { TrustedRoot } from '@sigstore/protobuf-specs';
import seeds from '@sigstore/tuf/seeds.json' with { type: 'json' };
import { toSignedEntity, toTrustMaterial, Verifier, type TrustMaterial } from '@sigstore/verify';
import type { Bundle } from './bundle.js';
import { matches } from './text.js';
import type { ListedSigner } from './types.js';

const ISSUER = '1.3.6.1.4.1.57264.1.8';
const OLD_ISSUER = '1.3.6.1.4.1.57264.1.1';
const PUBLIC_ROOT = seeds['https://tuf-repo-cdn.sigstore.dev'].targets['trusted_root.json'];

export interface SigstoreIdentity {
  issuer: string;
  identity: string;
}

export const trustMaterialOf = (trustedRoot = Buffer.from(PUBLIC_ROOT, 'base64').toString()): TrustMaterial =>
  toTrustMaterial(TrustedRoot.fromJSON(JSON.parse(trustedRoot)));

/** Whom a certificate claims that Sigstore issued it to. Undefined for any other certificate. */
export function claimedIdentityOf(certificate: X509Certificate): SigstoreIdentity | undefined {
  const parsed = FulcioCertificate.parse(certificate.raw);
  const issuer = parsed.extension(ISSUER)?.valueObj.subs[0]?.value ?? parsed.extension(OLD_ISSUER)?.value;
  return issuer && { issuer: issuer.toString(), identity: parsed.subjectAltName ?? '' };
}

/**
 * The listed signers that a bundle's certificate, log entry and timestamp prove. Throws if it claims to be from a listed
 * signer and proves none.
 */
export function sigstoreSigners(
  bundle: Bundle,
  signed: Buffer,
  { issuer, identity }: SigstoreIdentity,
  listed: readonly ListedSigner[],
): ListedSigner[] {
  let failure: unknown;
  const claimed = listed.filter((signer) => signer.issuer === issuer && matches(signer.identity ?? '', identity));
  const proved = claimed.filter(({ trustedRoot }) => {
    try {
      const material = trustMaterialOf(trustedRoot);
      // A private instance may run no certificate transparency log.
      new Verifier(material, { ctlogThreshold: Math.min(material.ctlogs.length, 1) }).verify(
        toSignedEntity(bundleFromJSON(bundle.json), signed),
      );
      return true;
    } catch (error) {
      failure = error;
      return false;
    }
  });
  if (claimed.length > 0 && proved.length === 0)
    throw new Error(`It claims to be from ${identity}, but Sigstore's proof fails: ${messageOf(failure)}.`);
  return proved;
}
