import { z } from 'zod';
import { line, Name, Timestamp } from './conventions.js';

export const SignatureStatus = z.enum(['trusted', 'untrusted', 'modified', 'invalid', 'unsigned']);
export type SignatureStatus = z.output<typeof SignatureStatus>;

export const Signature = z.object({
  format: z.enum(['key', 'certificate', 'sigstore', 'ssh', 'openpgp', 'unknown']),
  place: z.string().describe("The signature's file, or `commit` or `tag`."),
  status: SignatureStatus.exclude(['unsigned']),
  identity: z.string().describe('Who the signature says made it. Only a listed signer is proved.'),
  signers: z.array(z.string()).describe('The listed signers that made it.'),
  cause: z.string().optional().describe('Why it is not trusted.'),
});
export type Signature = z.output<typeof Signature>;

export const Signing = z.object({
  status: SignatureStatus,
  signers: z.array(z.string()).describe('The listed signers that signed exactly these files. Empty unless trusted.'),
  signatures: z.array(Signature),
});
export type Signing = z.output<typeof Signing>;

export const SignerDefinition = z.strictObject({
  key: z
    .string()
    .max(200_000)
    .regex(/^[^\0\p{Cs}]*$/u, 'expected text')
    .optional()
    .describe('PEM certificates, PEM public keys, armored OpenPGP public keys or SSH public keys.'),
  subject: line(1000).optional().describe("With certificates: the signing certificate's subject, CN or other name."),
  issuer: line(1000).optional().describe('For Sigstore: the OpenID Connect issuer.'),
  identity: line(1000).optional().describe('For Sigstore: the email address or URI. A final `*` matches any rest.'),
  trustedRoot: z
    .string()
    .max(200_000)
    .optional()
    .describe("For Sigstore: the text of a `trusted_root.json`. Default: the public instance's."),
  namespaces: z.array(line(300)).max(100).default([]).describe('Empty means all. A final `*` matches any rest.'),
  sources: z.array(Name).max(100).default([]).describe('Empty means all.'),
});

export type SignerDefinition = z.output<typeof SignerDefinition>;

export const Signer = z.object({
  name: z.string(),
  type: z.enum(['certificate', 'key', 'sigstore', 'ssh', 'openpgp']),
  fingerprints: z.array(z.string()),
  ...SignerDefinition.shape,
  updatedBy: z.string(),
  updatedAt: Timestamp,
});
export type Signer = z.output<typeof Signer>;

/** The signer as policies see it, in attributes of the resource. */
export function signerFactsOf(signing: Signing | undefined): Record<string, unknown> {
  const signers = signing?.signers ?? [];
  return { signature: signing?.status ?? 'unsigned', signers, ...(signers.length > 0 && { signer: signers[0] }) };
}
