// The certificate library needs this loaded first.
import 'reflect-metadata';
import { X509Certificate } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { isStrong } from './keys.js';
import { pemBlocksIn } from './text.js';

// Key usage, other names, basic constraints, policies and extended key usage.
const UNDERSTOOD = new Set(['2.5.29.15', '2.5.29.17', '2.5.29.19', '2.5.29.32', '2.5.29.37']);
const NAME_CONSTRAINTS = '2.5.29.30';
// Code signing, and any purpose.
const SIGNING_PURPOSES = new Set<unknown>(['1.3.6.1.5.5.7.3.3', '2.5.29.37.0']);
const MAX_PATHS = 100;

export const certificatesIn = (text = ''): X509Certificate[] =>
  pemBlocksIn(text, 'CERTIFICATE').map((pem) => new X509Certificate(pem));

const fieldsOf = (certificate: X509Certificate): x509.X509Certificate =>
  new x509.X509Certificate(new Uint8Array(certificate.raw));

export const subjectOf = (certificate: X509Certificate): string => fieldsOf(certificate).subject;

/** Whether `wanted` is the certificate's whole subject, its common name or one of its other names. */
export function hasName(certificate: X509Certificate, wanted: string): boolean {
  const fields = fieldsOf(certificate);
  const others = fields.getExtension(x509.SubjectAlternativeNameExtension)?.names.items ?? [];
  const compact = (name: string): string => name.replace(/ ?([=,]) ?/g, '$1');
  return (
    compact(fields.subject) === compact(wanted) ||
    [...fields.subjectName.getField('CN'), ...others.map(({ value }) => value)].includes(wanted)
  );
}

/** What is wrong with the certificate at a position in a path, where 0 is the one that signed. */
function faultOf(certificate: X509Certificate, position: number, isAnchor: boolean, now: Date): string | undefined {
  const fields = fieldsOf(certificate);
  if (now < fields.notBefore) return `is not valid before ${fields.notBefore.toISOString()}`;
  if (now > fields.notAfter) return `expired at ${fields.notAfter.toISOString()}`;
  if (!isStrong(certificate.publicKey)) return 'has a weak or unsupported key';
  const { name, hash } = fields.signatureAlgorithm as { name: string; hash?: { name: string } };
  if (!isAnchor && name !== 'Ed25519' && !/^SHA-(?:256|384|512)$/.test(hash?.name ?? ''))
    return 'was issued with a weak or unsupported algorithm';
  const unchecked = fields.extensions.find(
    ({ type, critical }) => type === NAME_CONSTRAINTS || (critical && !UNDERSTOOD.has(type)),
  );
  if (unchecked) return `has the extension ${unchecked.type}, which Capstan cannot enforce`;
  const purposes = fields.getExtension(x509.ExtendedKeyUsageExtension)?.usages;
  if (purposes && !purposes.some((purpose) => SIGNING_PURPOSES.has(purpose))) return 'is not for code signing';

  const usages = fields.getExtension(x509.KeyUsagesExtension)?.usages;
  const allows = (usage: x509.KeyUsageFlags): boolean => usages === undefined || (usages & usage) !== 0;
  if (position === 0) return allows(x509.KeyUsageFlags.digitalSignature) ? undefined : 'may not make signatures';
  const constraints = fields.getExtension(x509.BasicConstraintsExtension);
  if (!constraints?.ca || !allows(x509.KeyUsageFlags.keyCertSign)) return 'is not a CA';
  return position - 1 > (constraints.pathLength ?? Infinity) ? 'allows fewer CAs below it' : undefined;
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
