import type { Signature, Signing } from '@capstan/api';
import { messageOf } from '@capstan/errors';
import { plural } from '@capstan/text';
import { authorOfBundle } from './bundle-author.js';
import { readBundle, signedBytesOf } from './bundle.js';
import { isSignatureFile } from './detect.js';
import { authorOfGitObject } from './git/author.js';
import { compare, digestsOf, manifestOfFile, manifestOfStatement, type Digests, type Manifest } from './manifest.js';
import { matches, shown } from './text.js';
import type { Authorship, GitObject, ListedSigner, SignatureFinding, SignedFile } from './types.js';

const MAX_SIGNATURE_FILES = 20;
const MAX_DIFFERENCES = 20;
const WORST_FIRST = ['invalid', 'modified', 'trusted', 'untrusted'] as const;
const CHANGES = {
  changed: 'was changed after it was signed',
  added: 'was added after the files were signed',
  missing: 'was signed, but is missing',
  ambiguous: 'is the name of several files, in different spellings',
};

export interface Trust {
  signers: readonly ListedSigner[];
  /** Where the version is in the catalog, which a signer may be limited to. */
  namespace: string;
  source: string;
  now: Date;
}

export interface Verification {
  signing: Signing;
  findings: SignatureFinding[];
  /** For each signature in a file, the content digests of the files that it covers, and whether it leaves none out. */
  covered: Map<Signature, { digests: Set<string>; isComplete: boolean }>;
}

export function withSignatures(signatures: Signature[]): Signing {
  const status = WORST_FIRST.find((each) => signatures.some((signature) => signature.status === each)) ?? 'unsigned';
  const trusted = status === 'trusted' ? signatures.filter((signature) => signature.status === status) : [];
  return { status, signers: [...new Set(trusted.flatMap(({ signers }) => signers))], signatures };
}

function signatureOf(place: string, author: Authorship, { namespace, source }: Trust): Signature {
  const allowed = author.signers.filter(
    ({ namespaces, sources }) =>
      (namespaces.length === 0 || namespaces.some((pattern) => matches(pattern, namespace))) &&
      (sources.length === 0 || sources.includes(source)),
  );
  const signers = [...new Set(allowed.map(({ name }) => name))];
  const signature = { format: author.format, place, identity: shown(author.identity), signers };
  if (signers.length > 0) return { ...signature, status: 'trusted' };
  const limited = author.signers[0] && `${author.signers[0].name} may not sign for this namespace or source.`;
  return { ...signature, status: 'untrusted', cause: shown(limited ?? author.cause ?? 'The signer is not listed.') };
}

function readSignatureFile(
  { path, content }: SignedFile,
  files: readonly SignedFile[],
  actual: Digests,
  { signers, now }: Trust,
): { author: Authorship; manifest: Manifest } {
  const bundle = readBundle(content);
  if ('statement' in bundle.content) {
    const { statement } = bundle.content;
    const author = authorOfBundle(bundle, signedBytesOf(statement), signers, now);
    return { author, manifest: manifestOfStatement(statement) };
  }
  const { digest } = bundle.content;
  const subject = path.replace(/\.sigstore(?:\.json)?$/i, '');
  const isIntact = actual.get(subject.normalize('NFC')) === digest;
  const signed = isIntact ? files.find((file) => file.path === subject)?.content : undefined;
  // Without the bytes that were signed, the author cannot be checked.
  const author: Authorship = signed
    ? authorOfBundle(bundle, signed, signers, now)
    : { format: 'unknown', identity: '', signers: [] };
  return { author, manifest: manifestOfFile(subject, digest, signed) };
}

class Verifier {
  readonly signatures: Signature[] = [];
  readonly findings: SignatureFinding[] = [];
  readonly covered: Verification['covered'] = new Map();

  constructor(private readonly trust: Trust) {}

  async checkFiles(files: readonly SignedFile[]): Promise<void> {
    const own = files.filter(({ path }) => isSignatureFile(path));
    const actual = await digestsOf(own.length > 0 ? files : []);
    for (const file of own.slice(0, MAX_SIGNATURE_FILES + 1)) {
      try {
        if (file === own[MAX_SIGNATURE_FILES]) throw new Error(`Only ${MAX_SIGNATURE_FILES} signatures are read.`);
        const { author, manifest } = readSignatureFile(file, files, actual, this.trust);
        this.addFileSignature(signatureOf(file.path, author, this.trust), manifest, actual);
      } catch (error) {
        this.addInvalid(file.path, file.path, error);
      }
    }
  }

  async checkGitObject(object: GitObject): Promise<void> {
    const { trust } = this;
    try {
      this.signatures.push(signatureOf(object.type, await authorOfGitObject(object, trust.signers, trust.now), trust));
    } catch (error) {
      this.addInvalid(object.type, '', error);
    }
  }

  private addFileSignature(signature: Signature, manifest: Manifest, actual: Digests): void {
    const { place } = signature;
    const { differences, uncovered } = compare(manifest, actual);
    for (const [index, { path, change }] of differences.slice(0, MAX_DIFFERENCES).entries()) {
      const rest = index === MAX_DIFFERENCES - 1 ? differences.length - MAX_DIFFERENCES : 0;
      const message = `${path} ${CHANGES[change]} (${place}).${rest > 0 ? ` Other differences: ${rest}.` : ''}`;
      this.addFinding('signature/files-differ', 'high', change === 'missing' ? place : path, message);
    }
    if (uncovered.length > 0) {
      const message = `${place} leaves out ${plural(uncovered.length, 'file')}: ${uncovered.join(', ')}.`;
      this.addFinding('signature/unsigned-files', 'medium', place, message);
    }
    let result = signature;
    if (differences.length > 0)
      result = { ...signature, status: 'modified', cause: 'The files are not those that were signed.' };
    else if (uncovered.length > 0 && !manifest.isWhole)
      result = { ...signature, status: 'untrusted', signers: [], cause: 'It signs only some of the files.' };
    this.signatures.push(result);
    const digests = new Set([...manifest.digests.values()].map((hex) => `sha256:${hex}`));
    this.covered.set(result, { digests, isComplete: uncovered.length === 0 });
  }

  private addInvalid(place: string, file: string, error: unknown): void {
    const cause = shown(messageOf(error));
    this.signatures.push({ format: 'unknown', place, status: 'invalid', identity: '', signers: [], cause });
    this.addFinding('signature/invalid', 'high', file, `The signature in ${file || `the ${place}`} is bad. ${cause}`);
  }

  private addFinding(rule: SignatureFinding['rule'], severity: 'high' | 'medium', file: string, text: string): void {
    this.findings.push({ rule, severity, file, line: 1, message: shown(text) });
  }
}

/**
 * Checks the signatures among a version's files, and those on the commit and tags that it came from. Needs no network.
 * Whatever cannot be read is a finding, never an error.
 */
export async function verifyVersion(
  files: readonly SignedFile[],
  gitObjects: readonly GitObject[] = [],
  trust: Trust = { signers: [], namespace: '', source: '', now: new Date() },
): Promise<Verification> {
  const verifier = new Verifier(trust);
  await verifier.checkFiles(files);
  for (const object of gitObjects) await verifier.checkGitObject(object);
  return { signing: withSignatures(verifier.signatures), findings: verifier.findings, covered: verifier.covered };
}
