import { execFileSync } from 'node:child_process';
import { createHash, createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { SignerDefinition } from '@capstan/api';
import { describeSigner, signFiles, signingKeyOf, verifyVersion, type GitObject } from '@capstan/signatures';
import { describe, expect, it } from 'vitest';
import { Repository } from '../support/files.js';
import { skipWithoutData, unpack } from '../support/shared-data.js';
import { CA, LEAF, makeCertificate, makeOpenPgpKey, makeSshKey, signCommit, signTag } from '../support/signing.js';

type Contents = Record<string, string | Buffer | undefined>;
type Definition = Partial<SignerDefinition>;

const FILES = { 'SKILL.md': 'Tidy up.', 'bin/run.sh': 'echo' };
const TOMORROW = new Date(Date.now() + 86_400_000);
const NEXT_WEEK = new Date(Date.now() + 7 * 86_400_000);
const sha256 = (content: string | Buffer) => createHash('sha256').update(content).digest();
const newKeyPair = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });
const chainOf = (...all: { pem: string }[]) => ({
  certificates: all.map(({ pem }) => ({ rawBytes: pem.replace(/-.*-|\s/g, '') })),
});
const filesOf = (contents: Contents) =>
  Object.entries(contents).flatMap(([path, text]) => (text === undefined ? [] : { path, content: Buffer.from(text) }));

async function check(contents: Contents, given?: Definition, { objects = [] as GitObject[], now = new Date() } = {}) {
  const definition = given && SignerDefinition.parse(given);
  const signers = definition ? [{ name: 'acme', ...definition, ...(await describeSigner(definition)) }] : [];
  const trust = { signers, namespace: 'com.acme', source: 'main', now };
  const { signing, findings } = await verifyVersion(filesOf(contents), objects, trust);
  return {
    ...signing,
    cause: signing.signatures[0]?.cause,
    found: findings.map(({ rule, file }) => `${rule} ${file}`),
  };
}

async function signed(key: string, chain?: string, ignored: string[] = []) {
  const bundle = await signFiles({ name: 'tidy', files: filesOf(FILES), ignored }, signingKeyOf(key, chain));
  return { ...FILES, 'model.sig': bundle.toString() };
}

it.skipIf(skipWithoutData)("verifies NVIDIA's twelve skills against their root, and no other", async () => {
  const root = unpack('signed/NVIDIA+skills.tar.gz');
  const key = readFileSync(join(root, 'nv-agent-root-cert.pem'), 'utf8');
  const other = makeCertificate('NVIDIA Agent Capabilities CA', CA).pem;
  const when = { now: new Date('2026-12-01') };
  const folders = readdirSync(join(root, 'skills')).map((name) => join(root, 'skills', name));
  expect(folders).toHaveLength(12);
  for (const folder of folders) {
    const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));
    const files = Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path)]));
    const subject = 'NVIDIA Agent Skills Signing 001';
    expect(await check(files, { key, subject }, when)).toMatchObject({ status: 'trusted', found: [] });
    expect(await check(files, { key: other }, when)).toMatchObject({ status: 'untrusted', found: [] });
    expect(await check({ ...files, 'SKILL.md': '' }, { key }, when)).toMatchObject({ status: 'modified', signers: [] });
  }
});

describe('Model Signing with a key', () => {
  const privateKey = newKeyPair().privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
  const key = createPublicKey(privateKey).export({ type: 'spki', format: 'pem' }).toString();

  it.each<[string, Contents, string, string[]]>([
    ['nothing else', {}, 'trusted', []],
    ['a changed file', { 'bin/run.sh': 'exit' }, 'modified', ['signature/files-differ bin/run.sh']],
    ['an added file', { 'docs-2/a.md': '' }, 'modified', ['signature/files-differ docs-2/a.md']],
    ['a missing file', { 'bin/run.sh': undefined }, 'modified', ['signature/files-differ model.sig']],
    ["git's settings", { '.gitattributes': 'x' }, 'modified', ['signature/files-differ .gitattributes']],
    ["git's settings that it ignores", { '.gitignore': 'x' }, 'trusted', ['signature/unsigned-files model.sig']],
    [
      'the original of a changed file in another spelling',
      { 'SKILL.md': 'Changed.', 'S\u212aILL.md': FILES['SKILL.md'] },
      'modified',
      ['signature/files-differ SKILL.md'],
    ],
    [
      'two spellings at an ignored path',
      { 'docs/K': '', 'docs/\u212a': '' },
      'modified',
      ['signature/files-differ docs/K'],
    ],
    ['a file at an ignored path', { 'docs/a.md': '' }, 'trusted', ['signature/unsigned-files model.sig']],
    ['a manifest at an ignored path', { 'docs/SKILL.md': '' }, 'modified', ['signature/files-differ docs/SKILL.md']],
    ['a script named as a signature', { 'a.oms.sig': 'echo' }, 'invalid', ['signature/invalid a.oms.sig']],
    ['an empty object for a signature', { 'model.sig': '{}' }, 'invalid', ['signature/invalid model.sig']],
  ])('with %s', async (_, change, status, found) => {
    const files = { ...(await signed(privateKey, undefined, ['docs', '.gitignore'])), ...change };
    expect(await check(files, { key })).toMatchObject({ status, found, signers: status === 'trusted' ? ['acme'] : [] });
  });

  it('does not sign two spellings of one name', async () => {
    const files = filesOf({ ...FILES, 'S\u212aILL.md': '' });
    await expect(signFiles({ name: 'tidy', files }, signingKeyOf(privateKey))).rejects.toThrow(/named SKILL.md/);
  });

  it('refuses a statement that was rewritten', async () => {
    const files = await signed(privateKey);
    const bundle = JSON.parse(files['model.sig']);
    bundle.dsseEnvelope.payload = btoa(atob(bundle.dsseEnvelope.payload).replace('tidy', 'tidy2'));
    expect(await check({ ...files, 'model.sig': JSON.stringify(bundle) }, { key })).toMatchObject({
      status: 'invalid',
    });
  });

  it('reads a bundle in UTF-16, and a key with Windows line ends', async () => {
    const files = await signed(privateKey);
    const wide = Buffer.from(`\ufeff${files['model.sig']}`, 'utf16le');
    expect((await check({ ...files, 'model.sig': wide }, { key: key.replaceAll('\n', '\r\n') })).status).toBe(
      'trusted',
    );
  });

  it.each<[Definition, string]>([
    [{ namespaces: ['com.ac*'], sources: ['main'] }, 'trusted'],
    [{ namespaces: ['com'] }, 'untrusted'],
    [{ namespaces: ['com.acme'], sources: ['other'] }, 'untrusted'],
  ])('limited to %j is %s', async (limits, status) => {
    expect(await check(await signed(privateKey), { key, ...limits })).toMatchObject({ status, found: [] });
  });

  it.each<[Definition, RegExp]>([
    [{}, /either a key/],
    [{ issuer: 'https://issuer.invalid' }, /either a key/],
    [{ key: privateKey }, /private key/],
    [{ key: key + key.slice(0, 60) }, /cut short/],
    [{ key: 'hello' }, /not a PEM/],
    [{ key, subject: 'a' }, /Only a certificate/],
    [{ key: 'a@b valid-before="20200101" ssh-ed25519 AAAA' }, /Line 1/],
    [{ issuer: 'a', identity: 'b', trustedRoot: '{}' }, /trusted root/],
  ])('refuses a signer that cannot be used: %#', async (definition, message) => {
    await expect(describeSigner(SignerDefinition.parse(definition))).rejects.toThrow(message);
  });
});

describe('a certificate chain', () => {
  async function checkChain({ root = CA, middle = CA, leaf = LEAF, subject = 'Release', now = TOMORROW }) {
    const top = makeCertificate('Root', root);
    const issuer = makeCertificate('Issuer', middle, top);
    const own = makeCertificate('Release', leaf, issuer);
    // The chain is put in by hand, since signing refuses an unfit certificate.
    const files = await signed(own.key);
    const bundle = {
      ...JSON.parse(files['model.sig']),
      verificationMaterial: { x509CertificateChain: chainOf(own, issuer) },
    };
    return check({ ...files, 'model.sig': JSON.stringify(bundle) }, { key: top.pem, subject }, { now });
  }

  it('is trusted through an intermediate', async () => {
    expect((await checkChain({ subject: 'O = Acme, CN = Release' })).status).toBe('trusted');
  });

  it.each([
    [/Issuer" is not a CA/, { middle: ['basicConstraints=CA:FALSE'] }],
    [/Issuer" is not a CA/, { middle: ['basicConstraints=CA:TRUE', 'keyUsage=digitalSignature'] }],
    [/fewer CAs/, { root: ['basicConstraints=CA:TRUE,pathlen:0'] }],
    [/cannot enforce/, { middle: [...CA, 'nameConstraints=permitted;DNS:example.com'] }],
    [/may not make signatures/, { leaf: ['keyUsage=keyAgreement'] }],
    [/not for code signing/, { leaf: [...LEAF, 'extendedKeyUsage=serverAuth'] }],
    [/expired/, { now: NEXT_WEEK }],
    [/not valid before/, { now: new Date(0) }],
    [/subject is not/, { subject: 'Releas' }],
  ])('is not trusted if it %s', async (cause, chain) => {
    expect(await checkChain(chain)).toMatchObject({ status: 'untrusted', cause: expect.stringMatching(cause) });
  });
});

describe('git', () => {
  it.each([
    ['SSH Ed25519', () => makeSshKey()],
    ['SSH ECDSA', () => makeSshKey('ecdsa')],
    ['SSH RSA', () => makeSshKey('rsa')],
    ['OpenPGP Ed25519', () => makeOpenPgpKey()],
    ['OpenPGP RSA', () => makeOpenPgpKey('rsa2048')],
  ])('verifies a commit and a tag signed with %s', async (name, makeKey) => {
    const [repository, own] = [Repository.of(FILES), makeKey()];
    const key = own.publicKey;
    signCommit(repository, own);
    signTag(repository, own, 'v1');
    for (const type of ['commit', 'tag']) {
      const content = execFileSync('git', ['cat-file', type, 'v1'], { cwd: repository.folder });
      const objects = [{ type, content }];
      const forged = [{ type, content: Buffer.from(content.toString().replace('Test', 'Else')) }];
      expect(await check({}, { key }, { objects })).toMatchObject({ status: 'trusted', signers: ['acme'] });
      expect(await check({}, undefined, { objects })).toMatchObject({ status: 'untrusted', found: [] });
      expect(await check({}, { key }, { objects: forged })).toMatchObject({ found: ['signature/invalid '] });
      const later = await check({}, { key }, { objects, now: NEXT_WEEK });
      expect(later.status).toBe(name.startsWith('SSH') ? 'trusted' : 'untrusted');
    }
  });
});

describe('Sigstore, with a CA and a log of our own', () => {
  const who = { issuer: 'https://issuer.invalid', identity: 'https://ci.invalid/acme/release@v1' };
  const base64 = (bytes: Buffer | string) => Buffer.from(bytes).toString('base64');

  function signFile(content: string) {
    const ca = makeCertificate('Fulcio', CA);
    const names = [`subjectAltName=URI:${who.identity}`, `1.3.6.1.4.1.57264.1.8=ASN1:UTF8String:${who.issuer}`];
    const leaf = makeCertificate('Workflow', [...LEAF, ...names], ca);
    const signature = base64(sign('sha256', Buffer.from(content), leaf.key));
    const hash = { algorithm: 'sha256', value: sha256(content).toString('hex') };
    const spec = { data: { hash }, signature: { content: signature } };

    const log = newKeyPair();
    const logKey = log.publicKey.export({ type: 'spki', format: 'der' });
    const logId = { keyId: base64(sha256(logKey)) };
    const body = base64(JSON.stringify({ apiVersion: '0.0.1', kind: 'hashedrekord', spec }));
    const integratedTime = Math.ceil(Date.now() / 1000);
    const promise = JSON.stringify({ body, integratedTime, logID: sha256(logKey).toString('hex'), logIndex: 1 });
    const tlogEntry = {
      logIndex: 1,
      logId,
      kindVersion: { kind: 'hashedrekord', version: '0.0.1' },
      integratedTime,
      inclusionPromise: { signedEntryTimestamp: base64(sign('sha256', Buffer.from(promise), log.privateKey)) },
      canonicalizedBody: body,
    };
    const bundleWith = (tlogEntries: object[]) =>
      JSON.stringify({
        mediaType: 'application/vnd.dev.sigstore.bundle+json;version=0.1',
        verificationMaterial: { x509CertificateChain: chainOf(leaf), tlogEntries },
        messageSignature: { messageDigest: { algorithm: 'SHA2_256', digest: base64(sha256(content)) }, signature },
      });
    const trustedRoot = JSON.stringify({
      certificateAuthorities: [{ certChain: chainOf(ca) }],
      tlogs: [{ logId, publicKey: { rawBytes: base64(logKey) } }],
    });
    return { bundle: bundleWith([tlogEntry]), unlogged: bundleWith([]), trustedRoot };
  }

  it('trusts a signed list of checksums only for its identity, root and files', async () => {
    const sums = Object.entries(FILES).map(([path, text]) => `${sha256(text).toString('hex')}  ./${path}\n`);
    const { bundle, unlogged, trustedRoot } = signFile(sums.join(''));
    const files = { ...FILES, SHA256SUMS: sums.join(''), 'SHA256SUMS.sigstore.json': bundle };
    const statusOf = async (change: Contents, signer: Definition) =>
      (await check({ ...files, ...change }, { ...who, trustedRoot, ...signer })).status;
    expect(await statusOf({}, {})).toBe('trusted');
    expect(await statusOf({}, { identity: 'https://ci.invalid/acme/*' })).toBe('trusted');
    expect(await statusOf({}, { identity: 'https://ci.invalid/acme/release' })).toBe('untrusted');
    expect(await statusOf({}, { issuer: 'https://other.invalid' })).toBe('untrusted');
    expect(await statusOf({}, { trustedRoot: undefined })).toBe('invalid');
    expect(await statusOf({ 'SHA256SUMS.sigstore.json': unlogged }, {})).toBe('invalid');
    expect(await statusOf({ 'bin/run.sh': 'exit' }, {})).toBe('modified');
    expect(await statusOf({ SHA256SUMS: '' }, {})).toBe('modified');
  });

  it('does not let a signature on one file vouch for the rest', async () => {
    const { bundle, trustedRoot } = signFile(FILES['SKILL.md']);
    const files = { ...FILES, 'SKILL.md.sigstore.json': bundle };
    expect((await check({ ...files, 'bin/run.sh': undefined }, { ...who, trustedRoot })).status).toBe('trusted');
    expect(await check(files, { ...who, trustedRoot })).toMatchObject({
      status: 'untrusted',
      found: ['signature/unsigned-files SKILL.md.sigstore.json'],
    });
  });
});
