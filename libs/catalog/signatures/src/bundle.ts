import { X509Certificate } from 'node:crypto';
import { decodeText } from '@capstan/text';
import { z } from 'zod';

export const IN_TOTO = 'application/vnd.in-toto+json';
const MAX_BYTES = 8 * 1024 * 1024;

const Bytes = z.string().transform((text) => Buffer.from(text, 'base64'));
const Certificate = z.object({ rawBytes: Bytes });

const BundleJson = z.object({
  mediaType: z.string().startsWith('application/vnd.dev.sigstore.bundle'),
  verificationMaterial: z.object({
    publicKey: z.object({ hint: z.string().nullish() }).nullish(),
    certificate: Certificate.nullish(),
    x509CertificateChain: z.object({ certificates: z.array(Certificate).min(1).max(10) }).nullish(),
  }),
  dsseEnvelope: z
    .object({ payload: Bytes, payloadType: z.literal(IN_TOTO), signatures: z.tuple([z.object({ sig: Bytes })]) })
    .nullish(),
  messageSignature: z.object({ messageDigest: z.object({ digest: Bytes }), signature: Bytes }).nullish(),
});

/** A Sigstore bundle, which is also the container of every Model Signing signature. */
export interface Bundle {
  json: unknown;
  /** The one that signed comes first. Empty for a bare key. */
  certificates: X509Certificate[];
  hint: string;
  signature: Buffer;
  /** It signs an in-toto statement, or else one file, whose SHA-256 it gives in hex. */
  content: { statement: Buffer } | { digest: string };
}

export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(decodeText(bytes).text);
  } catch {
    throw new Error('It is not JSON.');
  }
}

export function parseAs<Schema extends z.ZodType>(schema: Schema, json: unknown, what: string): z.output<Schema> {
  const result = schema.safeParse(json);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new Error(`It is not ${what} that Capstan reads (${issue?.path.join('.') ?? ''}: ${issue?.message ?? ''}).`);
}

export function readBundle(bytes: Buffer): Bundle {
  if (bytes.length > MAX_BYTES) throw new Error('It is over 8 MiB.');
  const json = parseJson(bytes);
  const { verificationMaterial, dsseEnvelope, messageSignature } = parseAs(BundleJson, json, 'a Sigstore bundle');
  const { publicKey, certificate, x509CertificateChain } = verificationMaterial;
  // With two of a kind, another reader could verify a different part than the one that is used here.
  if ([publicKey, certificate, x509CertificateChain].filter(Boolean).length !== 1)
    throw new Error('It must have exactly one key, certificate or certificate chain.');
  const given = x509CertificateChain?.certificates ?? (certificate ? [certificate] : []);
  const certificates = given.map(({ rawBytes }) => new X509Certificate(rawBytes));
  const common = { json, certificates, hint: publicKey?.hint ?? '' };
  if (dsseEnvelope && !messageSignature)
    return { ...common, signature: dsseEnvelope.signatures[0].sig, content: { statement: dsseEnvelope.payload } };
  if (!messageSignature || dsseEnvelope) throw new Error('It must have either an envelope or a message signature.');
  const digest = messageSignature.messageDigest.digest.toString('hex');
  return { ...common, signature: messageSignature.signature, content: { digest } };
}

/** The bytes that are signed for a statement: DSSE's pre-authentication encoding. */
export const signedBytesOf = (statement: Buffer): Buffer =>
  Buffer.concat([Buffer.from(`DSSEv1 ${IN_TOTO.length} ${IN_TOTO} ${statement.length} `), statement]);
