import { createPrivateKey, createPublicKey, sign, type KeyObject, type X509Certificate } from 'node:crypto';
import { CapstanError } from '@capstan/errors';
import { IN_TOTO, readBundle, signedBytesOf } from './bundle.js';
import { certificatesIn, faultInPath } from './certificates.js';
import { isSignatureFile } from './detect.js';
import { curveHashOf, hintOf, isSignedBy } from './keys.js';
import { AMBIGUOUS, digestsOf, MODEL_SIGNING, rootDigestOf, STATEMENT } from './manifest.js';
import type { SignedFile } from './types.js';

export interface SigningKey {
  privateKey: KeyObject;
  /** The key's own comes first. Empty for a bare key. */
  certificates: X509Certificate[];
}

interface Folder {
  name: string;
  files: readonly SignedFile[];
  /** Paths that are left out, besides the signatures themselves. */
  ignored?: readonly string[];
  /** An earlier signature, which is returned if it says the same. */
  existing?: Buffer | undefined;
}

const refusal = (message: string): CapstanError => new CapstanError('invalid_request', message);

function readOrRefuse<T>(read: () => T, message: string): T {
  try {
    return read();
  } catch {
    throw refusal(message);
  }
}

/** Reads a PEM private key, and the PEM certificates that go with it in any order. Throws `invalid_request`. */
export function signingKeyOf(key: string, chain?: string, passphrase = ''): SigningKey {
  const privateKey = readOrRefuse(
    () => createPrivateKey({ key, passphrase }),
    key.includes('ENCRYPTED')
      ? 'The signing key is encrypted, and its passphrase is missing or wrong.'
      : 'The signing key is not a private key in PEM.',
  );
  if (!curveHashOf(privateKey)) throw refusal('Model Signing needs an ECDSA key on P-256, P-384 or P-521.');
  if (chain === undefined) return { privateKey, certificates: [] };
  const all = readOrRefuse(() => certificatesIn(chain), 'A signing certificate cannot be read.');
  const own = all.find((certificate) => certificate.checkPrivateKey(privateKey));
  if (!own) throw refusal('None of the certificates is for the signing key.');
  const fault = faultInPath([own], new Date());
  if (fault) throw refusal(fault);
  return { privateKey, certificates: [own, ...all.filter((certificate) => certificate !== own)] };
}

function signatureIn(bundle: Buffer | undefined): Buffer | undefined {
  try {
    return bundle && readBundle(bundle).signature;
  } catch {
    return undefined;
  }
}

/** Writes an OpenSSF Model Signing bundle over a folder's files. */
export async function signFiles(
  { name, files, ignored = [], existing }: Folder,
  { privateKey, certificates }: SigningKey,
): Promise<Buffer> {
  const digests = await digestsOf(files.filter(({ path }) => !isSignatureFile(path)));
  for (const [path, digest] of digests)
    if (digest === AMBIGUOUS)
      throw refusal(`Several files are named ${path}, in different Unicode spellings. Keep one.`);
  const resources = [...digests]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([path, digest]) => ({ name: path, algorithm: 'sha256', digest }));
  const serialization = { method: 'files', hash_type: 'sha256', allow_symlinks: true, ignore_paths: ignored };
  const statement = Buffer.from(
    JSON.stringify({
      _type: STATEMENT,
      subject: [{ name, digest: { sha256: rootDigestOf(resources.map(({ digest }) => digest)) } }],
      predicateType: MODEL_SIGNING,
      predicate: { serialization, resources },
    }),
  );

  // An ECDSA signature differs each time, so signing again would make a new version of the same files.
  const [publicKey, signed, earlier] = [createPublicKey(privateKey), signedBytesOf(statement), signatureIn(existing)];
  const signature =
    earlier && isSignedBy(publicKey, signed, earlier) ? earlier : sign(curveHashOf(privateKey), signed, privateKey);
  const chain = certificates.map(({ raw }) => ({ rawBytes: raw.toString('base64') }));
  const material =
    chain.length > 0 ? { x509CertificateChain: { certificates: chain } } : { publicKey: { hint: hintOf(publicKey) } };
  const bundle = {
    mediaType: 'application/vnd.dev.sigstore.bundle.v0.3+json',
    verificationMaterial: { ...material, tlogEntries: [] },
    dsseEnvelope: {
      payload: statement.toString('base64'),
      payloadType: IN_TOTO,
      signatures: [{ sig: signature.toString('base64'), keyid: '' }],
    },
  };
  return Buffer.from(`${JSON.stringify(bundle)}\n`);
}
