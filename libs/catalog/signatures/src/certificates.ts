import { X509Certificate } from 'node:crypto';
import { ASN1Obj, X509Certificate as ParsedCertificate } from '@sigstore/core';
import { isStrong } from './keys.js';
import { pemBlocksIn } from './text.js';

// Key usage, other names, basic constraints, policies and extended key usage.
const UNDERSTOOD = new Set(['2.5.29.15', '2.5.29.17', '2.5.29.19', '2.5.29.32', '2.5.29.37']);
const NAME_CONSTRAINTS = '2.5.29.30';
// Code signing, and any purpose.
const SIGNING_PURPOSES = new Set(['1.3.6.1.5.5.7.3.3', '2.5.29.37.0']);
// ECDSA and RSA with SHA-256, SHA-384 or SHA-512, and Ed25519.
const STRONG_ALGORITHM = /^(?:1\.2\.840\.10045\.4\.3\.[234]|1\.2\.840\.113549\.1\.1\.1[123]|1\.3\.101\.112)$/;
const MAX_PATHS = 100;

/** Node's types promise these members, but a certificate may lack them. */
const sparse = (certificate: X509Certificate): { subject?: string; keyUsage?: string[] } => certificate;

export const certificatesIn = (text = ''): X509Certificate[] =>
  pemBlocksIn(text, 'CERTIFICATE').map((pem) => new X509Certificate(pem));

export const subjectOf = (certificate: X509Certificate): string =>
  sparse(certificate).subject?.replaceAll('\n', ', ') ?? '';

/** Whether `wanted` is the certificate's whole subject, its common name or one of its other names. */
export function hasName(certificate: X509Certificate, wanted: string): boolean {
  const { subject = '' } = sparse(certificate);
  const common = [...subject.matchAll(/^CN=(.*)$/gm)].map(([, name]) => name?.replace(/\\(.)/g, '$1'));
  // Node escapes any comma within a name.
  const others = certificate.subjectAltName?.split(', ').map((name) => name.replace(/^[^:]*:/, '')) ?? [];
  const compact = (name: string): string => name.replace(/ ?([=,]) ?/g, '$1');
  return compact(subjectOf(certificate)) === compact(wanted) || [...common, ...others].includes(wanted);
}

/** What is wrong with the certificate at a position in a path, where 0 is the one that signed. */
function faultOf(certificate: X509Certificate, position: number, isAnchor: boolean, now: Date): string | undefined {
  const { notBefore, notAfter, extensions, extKeyUsage, extBasicConstraints } = ParsedCertificate.parse(
    certificate.raw,
  );
  if (now < notBefore) return `is not valid before ${notBefore.toISOString()}`;
  if (now > notAfter) return `expired at ${notAfter.toISOString()}`;
  if (!isStrong(certificate.publicKey)) return 'has a weak or unsupported key';
  const algorithm = ASN1Obj.parseBuffer(certificate.raw).subs[1]?.subs[0]?.toOID() ?? '';
  if (!isAnchor && !STRONG_ALGORITHM.test(algorithm)) return 'was issued with a weak or unsupported algorithm';
  for (const { subs } of extensions) {
    const [id = '', isCritical] = [subs[0]?.toOID(), subs.length === 3 && subs[1]?.toBoolean()];
    if (id === NAME_CONSTRAINTS || (isCritical && !UNDERSTOOD.has(id)))
      return `has the extension ${id}, which Capstan cannot enforce`;
  }
  // Node's `keyUsage` is the extended key usage, and Sigstore's `extKeyUsage` is the plain one.
  const purposes = sparse(certificate).keyUsage;
  if (purposes && !purposes.some((purpose) => SIGNING_PURPOSES.has(purpose))) return 'is not for code signing';
  if (position === 0) return extKeyUsage && !extKeyUsage.digitalSignature ? 'may not make signatures' : undefined;
  // This is true only with the CA flag, and a key usage that allows issuing certificates.
  if (!certificate.ca) return 'is not a CA';
  return position - 1 > (extBasicConstraints?.pathLenConstraint ?? Infinity) ? 'allows fewer CAs below it' : undefined;
}

export function faultInPath(path: readonly X509Certificate[], now: Date): string | undefined {
  for (const [position, certificate] of path.entries()) {
    const fault = faultOf(certificate, position, position === path.length - 1, now);
    if (fault) return `The certificate "${subjectOf(certificate)}" ${fault}.`;
  }
  return undefined;
}

/** The paths of signatures from a certificate, through those that came with it, to one of the anchors. */
export function pathsToAnchors(
  leaf: X509Certificate,
  others: readonly X509Certificate[],
  anchors: readonly X509Certificate[],
): X509Certificate[][] {
  const [open, found]: [X509Certificate[][], X509Certificate[][]] = [[[leaf]], []];
  for (const path of open) {
    const last = path.at(-1) ?? leaf;
    if (anchors.some(({ raw }) => raw.equals(last.raw))) found.push(path);
    // Certificates that all sign each other would give paths without end.
    else if (open.length < MAX_PATHS)
      for (const issuer of [...anchors, ...others])
        if (!path.includes(issuer) && last.issuer === issuer.subject && last.verify(issuer.publicKey))
          open.push([...path, issuer]);
  }
  return found;
}
