import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { collect } from '@capstan/client';
import { packagePath } from '@capstan/locations';
import { signFiles, signingKeyOf } from '@capstan/signatures';
import { expect, it } from 'vitest';
import { makeFolder, Repository, skill, writeFiles } from '../support/files.js';
import { answerGit } from '../support/git-servers.js';
import { serveHttp } from '../support/http.js';
import { cliJson } from '../support/processes.js';
import { plugin, server } from '../support/samples.js';
import { skipWithoutData, unpack } from '../support/shared-data.js';
import { CA, LEAF, makeCertificate, makeOpenPgpKey, makeSshKey, signCommit, signTag } from '../support/signing.js';
import { openWorkspace, type Stack } from '../support/stack.js';

const REQUIRE_SIGNER = readFileSync(packagePath('examples/policies/require-signer.cedar'), 'utf8');

const serve = async ({ folder }: Repository) =>
  `${await serveHttp((request, response) => answerGit(folder, request, response))}/skills.git`;

async function stateOf({ admin }: Stack, ref: string) {
  const { admission, scan } = await admin.capability(ref);
  return [admission, scan?.signing?.status, ...(scan?.signing?.signers ?? []), ...(scan?.rules ?? [])].join(' ');
}
const becomes = (stack: Stack, ref: string, state: string) =>
  expect.poll(() => stateOf(stack, ref), { timeout: 30_000 }).toBe(state);

it('signs on publishing, and admits by a list of signers that can change', async () => {
  const stack = await openWorkspace();
  const cli = (...args: string[]) => cliJson(args, stack.cliEnv());
  const root = makeCertificate('Root', CA);
  const { file, keyFile } = makeCertificate('Release', LEAF, root);
  const folder = makeFolder({ '.claude-plugin/plugin.json': plugin('kit'), 'skills/tidy/SKILL.md': skill('tidy') });
  const publish = () => cli('publish', folder, '--sign-key', keyFile, '--sign-certificate', file, '--wait');

  const first = await publish();
  expect(await stateOf(stack, 'kit')).toBe('admitted untrusted');
  expect((await publish()).json.items).toEqual(first.json.items);
  await stack.admin.pushPolicies('signers', REQUIRE_SIGNER);
  await becomes(stack, 'tidy', 'review untrusted');

  const declared = makeFolder({ 'root.pem': root.pem, 'a.yaml': 'signers: [{ name: acme, keyFile: root.pem }]' });
  expect((await cli('apply', '-f', join(declared, 'a.yaml'))).json.signers).toMatchObject([{ type: 'certificate' }]);
  await becomes(stack, 'kit', 'admitted trusted acme');
  await becomes(stack, 'tidy', 'admitted trusted acme');
  expect(await collect((await openWorkspace()).admin.signers())).toEqual([]);
  const { client: publisher } = await stack.keyFor('publisher');
  await expect(publisher.setSigner('mine', { key: root.pem })).rejects.toMatchObject({ code: 'forbidden' });

  await stack.admin.pushPolicies(
    'default',
    `permit (principal, action == Action::"install", resource);
     forbid (principal, action == Action::"install", resource) unless { resource has signer && resource.signer == "acme" };`,
  );
  const resource = { type: 'Capability', id: 'tidy', attributes: { signer: 'acme' } };
  const install = async () => (await stack.admin.decide({ action: 'install', resource })).outcome;
  await expect.poll(install).toBe('allow');
  await stack.admin.pushPolicies('signers', '');
  await cli('signer', 'remove', 'acme');
  await becomes(stack, 'tidy', 'admitted untrusted');
  await expect.poll(install).toBe('deny');

  writeFiles(folder, { 'skills/tidy/more.md': 'More.' });
  const scanned = await cli('scan', folder);
  expect(scanned.code).toBe(1);
  expect(scanned.json.results.flatMap(({ findings }: any) => findings)).toMatchObject([
    { rule: 'signature/files-differ', file: 'skills/tidy/more.md' },
  ]);
});

it("counts a plugin's new signature for its stored members, and for a server only if it leaves nothing out", async () => {
  const stack = await openWorkspace();
  const { key, pem } = makeCertificate('Release', LEAF);
  await stack.admin.setSigner('acme', { key: pem });
  const contents = {
    '.claude-plugin/plugin.json': plugin('kit'),
    'skills/tidy/SKILL.md': skill('tidy'),
    'server.json': JSON.stringify(server('com.acme/db', '1.0.0')),
  };
  const repository = Repository.of(contents);
  await stack.add('kit', await serve(repository));
  expect(await stateOf(stack, 'tidy')).toBe('admitted unsigned');

  const files = Object.entries(contents).map(([path, text]) => ({ path, content: Buffer.from(text) }));
  const signature = await signFiles({ name: 'kit', files, ignored: ['docs'] }, signingKeyOf(key, pem));
  repository.commit({ 'model.sig': signature.toString() });
  await stack.resync('kit');
  await becomes(stack, 'tidy', 'admitted trusted acme');
  await expect.poll(() => stateOf(stack, 'com.acme/db'), { timeout: 30_000 }).toContain(' trusted acme');

  repository.commit({ 'docs/server.json': JSON.stringify(server('com.acme/added', '1.0.0')) });
  await stack.resync('kit');
  expect((await stack.admin.capability('com.acme/added')).scan?.signing?.status).toBe('unsigned');
});

it('does not publish the signing key', async () => {
  const folder = makeFolder({ 'SKILL.md': skill('tidy'), 'key.pem': makeCertificate('Release', LEAF).key });
  const stack = await openWorkspace();
  expect((await cliJson(['publish', folder, '--sign-key', join(folder, 'key.pem')], stack.cliEnv())).code).toBe(2);
  expect(await collect(stack.admin.capabilities({ all: true }))).toEqual([]);
});

it('keeps a git signature with its source, and holds a version that loses its signer', async () => {
  const stack = await openWorkspace();
  const key = makeSshKey();
  await stack.admin.setSigner('acme', { key: key.publicKey });
  const files = { 'tidy/SKILL.md': skill('tidy', { version: '1.0.0' }) };
  const [original, copy] = [Repository.of(files), Repository.of(files)];
  signCommit(original, key);
  await stack.add('original', await serve(original), { namespace: 'com.acme' });
  await stack.add('copy', await serve(copy), { namespace: 'com.copy' });
  expect(await stateOf(stack, 'com.acme/tidy')).toBe('admitted trusted acme');
  expect(await stateOf(stack, 'com.copy/tidy')).toBe('admitted unsigned');

  original.commit({ 'tidy/SKILL.md': skill('tidy', { version: '2.0.0' }) });
  await stack.resync('original');
  const second = 'com.acme/tidy@2.0.0';
  expect(await stateOf(stack, second)).toBe('review unsigned signature/signer-changed');
  await stack.admin.addException({
    digest: (await stack.admin.capability(second)).digest,
    rule: 'signature/signer-changed',
    reason: 'Asked them.',
    expiresAt: new Date(Date.now() + 60_000).toISOString(),
  });
  await becomes(stack, second, 'admitted unsigned');

  const tagger = makeOpenPgpKey();
  await stack.admin.setSigner('release', { key: tagger.publicKey });
  signTag(copy, tagger, 'v1');
  await stack.change('copy', { ref: 'v1' });
  await becomes(stack, 'com.copy/tidy', 'admitted trusted release');
});

it.skipIf(skipWithoutData)('finds fault with a real signed skill that was changed, and with no other', async () => {
  const stack = await openWorkspace();
  const repository = new Repository(join(unpack('signed/NVIDIA+skills.tar.gz'), 'skills'));
  repository.commit({ 'i4h-lerobot-viz/BENCHMARK.md': 'Changed.' });
  await stack.add('nvidia', await serve(repository));
  const findings = await collect(stack.admin.findings());
  expect(findings.filter(({ rule }) => rule.startsWith('signature/'))).toMatchObject([
    { rule: 'signature/files-differ', file: 'BENCHMARK.md', ref: expect.stringContaining('i4h-lerobot-viz') },
  ]);
  expect((await stack.admin.capability('i4h-lerobot-viz')).admission).toBe('review');
});
