import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { collect } from '@capstan/client';
import { expect, it } from 'vitest';
import { HIGH_CVSS, osvRecord } from '../support/advisories.js';
import { makeFolder, skill } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { cliJson } from '../support/processes.js';
import { zip } from '../support/samples.js';
import { openWorkspace, type Stack } from '../support/stack.js';

const RECALL_MALWARE = readFileSync('examples/policies/recall-malware.cedar', 'utf8');
/** Adds a source of skills, each of which runs one package. */
async function addSkills(stack: Stack, packages: Record<string, string>) {
  const files = Object.entries(packages).map(([name, spec]) => [
    `${name}/SKILL.md`,
    skill(name, { version: '1.0.0', body: `Run \`npx -y ${spec}\`.` }),
  ]);
  const archive = await zip(Object.fromEntries(files));
  await stack.add('team', `${await serveHttp((_, response) => response.end(archive))}/skills.zip`);
}
const admissionsBecome = (stack: Stack, want: Record<string, string>) =>
  expect
    .poll(async () => Object.fromEntries((await stack.list('team')).map(({ name, admission }) => [name, admission])), {
      timeout: 30_000,
    })
    .toMatchObject(want);

it('blocks malware, recalls it with its exposure once policy says so, and respects a lift', async () => {
  const stack = await openWorkspace();
  const { admin } = stack;
  const helper = '@example/notes-helper';
  await addSkills(stack, { bad: `${helper}@1.4.0`, good: `${helper}@1.4.1`, loose: helper });
  const { ref, version, digest } = await admin.capability('bad');
  const place = { id: randomUUID(), machine: 'laptop', path: '/project', scope: 'project' };
  const body = JSON.stringify({ place, installed: [{ ref, version, digest, harnesses: ['codex'] }] });
  expect((await stack.request('/v1/installs', { method: 'PUT', body })).ok).toBe(true);

  const imported = await cliJson(['advisory', 'import', 'examples/advisories'], stack.cliEnv());
  expect(imported).toMatchObject({ code: 0, json: { added: 1, versions: 3 } });
  await admissionsBecome(stack, { bad: 'blocked', good: 'admitted', loose: 'admitted' });

  await admin.pushPolicies('malware', RECALL_MALWARE);
  await admissionsBecome(stack, { bad: 'recalled', good: 'admitted', loose: 'admitted' });
  const [recall, ...others] = await collect(admin.recalls());
  expect([recall, others]).toMatchObject([
    { createdBy: 'policy:malware.recall', reason: expect.stringContaining('MAL-0000-1'), copiesOut: 1 },
    [],
  ]);
  const { json } = await cliJson(['advisory', 'affected', 'MAL-0000-1'], stack.cliEnv());
  expect(json.items.sort((a: any, b: any) => a.ref.localeCompare(b.ref))).toMatchObject([
    { ref, admission: 'recalled', principals: ['admin'], matches: [{ certainty: 'certain' }] },
    { admission: 'admitted', matches: [{ certainty: 'possible' }] },
  ]);

  await admin.liftRecall(recall!.id!, 'Checked.');
  // Deciding again must not issue it again. A denial without malware, or by a policy that fails, only blocks.
  await admin.pushPolicies(
    'more',
    '@recall forbid (principal, action == Action::"admit", resource) when { resource.name == "good" };',
  );
  await admissionsBecome(stack, { bad: 'blocked', good: 'blocked', loose: 'admitted' });
  expect(await collect(admin.recalls())).toHaveLength(1);
  await expect(admin.pushPolicies('wrong', '@recall permit (principal, action, resource);')).rejects.toThrow('@recall');
});

it('holds for a vulnerability until it is excepted or withdrawn, and for the next one again', async () => {
  const stack = await openWorkspace();
  const { advisories } = stack.admin;
  const first = osvRecord('OSV-2026-1', 'parser', ['0', '2.0.0'], { ...HIGH_CVSS, aliases: ['CVE-2026-1'] });
  expect(await advisories.import([{ id: 'OSV-2026-0' }, first])).toMatchObject({
    added: 1,
    problems: [{ place: 'records.0', message: expect.stringContaining('modified') }],
  });
  await addSkills(stack, { old: 'parser@1.0.0', other: 'other@1.0.0' });
  await admissionsBecome(stack, { old: 'review', other: 'admitted' });
  expect(await advisories.show('CVE-2026-1')).toMatchObject({ severity: 'high', record: first });

  const { digest } = await stack.admin.capability('old');
  const expiresAt = new Date(Date.now() + 86_400_000).toISOString();
  await stack.admin.addException({ digest, rule: 'vulnerability/OSV-2026-1', reason: 'Not reached.', expiresAt });
  await admissionsBecome(stack, { old: 'admitted' });

  const second = osvRecord('OSV-2026-2', 'parser', ['1.0.0'], { ...HIGH_CVSS, details: 'A NUL: \0' });
  expect(await advisories.import([second, osvRecord('OSV-2026-3', 'unused', ['0'])])).toMatchObject({ versions: 1 });
  await admissionsBecome(stack, { old: 'review' });
  const ids = async (query: Record<string, string | boolean>) =>
    (await collect(advisories.list(query))).map(({ id }) => id);
  expect([await ids({ matched: true }), await ids({ package: 'NPM:unused' }), await ids({ malware: true })]).toEqual([
    ['OSV-2026-2', 'OSV-2026-1'],
    ['OSV-2026-3'],
    [],
  ]);

  const later = '2026-02-01T00:00:00Z';
  expect(await advisories.import([{ ...second, modified: later, withdrawn: later }])).toMatchObject({ updated: 1 });
  expect(await advisories.import([second])).toMatchObject({ unchanged: 1 });
  await admissionsBecome(stack, { old: 'admitted' });
  await advisories.remove('OSV-2026-3');
  await expect(collect(advisories.affected('OSV-2026-3'))).rejects.toThrow('no advisory');
  expect(await collect((await stack.newWorkspace()).client.advisories.list())).toEqual([]);
});

it('syncs a declared mirror when its file has changed, and keeps its records when it fails', async () => {
  const stack = await openWorkspace();
  const { advisories } = stack.admin;
  const archive = await zip({
    'MAL-2026-1.json': JSON.stringify(osvRecord('MAL-2026-1', 'a', ['0'])),
    'cut.json': '{"id"',
  });
  let [etag, content] = ['"1"', archive];
  const asked: string[] = [];
  const url = await serveHttp(({ url: path, headers }, response) => {
    asked.push(`${path} ${headers.authorization}`);
    if (headers['if-none-match'] === etag) response.writeHead(304).end();
    else response.writeHead(200, { etag }).end(content);
  });
  const folder = makeFolder({
    'desired.yaml': `advisoryMirrors:\n  - { name: npm, url: "${url}/npm/", interval: 6h, tokenFile: token }`,
    token: 'letmein',
  });
  const { json } = await cliJson(['apply', '-f', join(folder, 'desired.yaml'), '--wait'], stack.cliEnv());
  expect(json.advisoryMirrors).toMatchObject([
    { intervalSeconds: 21_600, lastImport: { added: 1, rejected: 1, problems: [{ place: 'cut.json:1' }] } },
  ]);

  async function sync() {
    await advisories.syncMirror('npm');
    await expect.poll(async () => (await advisories.mirror('npm')).isSyncing).toBe(false);
    const { error, lastImport } = await advisories.mirror('npm');
    return error ?? lastImport;
  }
  expect(await sync()).toMatchObject({ added: 1 });
  [etag, content] = ['"2"', archive.subarray(0, 100)];
  expect(await sync()).toContain('It cannot be read');
  content = archive;
  expect(await sync()).toMatchObject({ unchanged: 1 });
  expect(asked).toEqual(Array(4).fill('/npm/all.zip Bearer letmein'));
  await advisories.removeMirror('npm');
  expect(await collect(advisories.list())).toMatchObject([{ id: 'MAL-2026-1', isMalware: true, mirror: 'npm' }]);
});

it('recalls again after a lift only for a record that no recall covered', async () => {
  const stack = await openWorkspace();
  const { admin } = stack;
  await admin.advisories.import([osvRecord('MAL-2026-1', 'a', ['0']), osvRecord('MAL-2026-2', 'a', ['0'])]);
  await admin.pushPolicies('malware', RECALL_MALWARE);
  await addSkills(stack, { bad: 'a@1.0.0' });
  await admissionsBecome(stack, { bad: 'recalled' });
  await admin.liftRecall((await collect(admin.recalls()))[0]!.id!, 'Checked.');

  // The first record now matches alone, and then not at all.
  await admin.advisories.remove('MAL-2026-2');
  await expect
    .poll(async () => JSON.stringify(await admin.capability('bad')), { timeout: 30_000 })
    .not.toContain('malware/MAL-2026-2');
  await admin.advisories.remove('MAL-2026-1');
  await admissionsBecome(stack, { bad: 'admitted' });

  await admin.advisories.import([osvRecord('MAL-2026-3', 'a', ['0'])]);
  await admissionsBecome(stack, { bad: 'recalled' });
  expect(await collect(admin.recalls())).toHaveLength(2);
});

it('syncs a mirror while another has not answered', async () => {
  const stack = await openWorkspace();
  let answer: (() => void) | undefined;
  const record = JSON.stringify(osvRecord('MAL-2026-1', 'a', ['0']));
  const url = await serveHttp(({ url: path }, response) => {
    if (path === '/slow.json') answer = () => response.end(record);
    else response.end(record);
  });
  const add = (name: string) => cliJson(['advisory', 'mirror', 'set', name, `${url}/${name}.json`], stack.cliEnv());
  await add('slow');
  await expect.poll(() => answer).toBeDefined();
  await add('quick');
  await expect.poll(() => stack.admin.advisories.mirror('quick')).toMatchObject({ lastImport: { added: 1 } });
  expect(await stack.admin.advisories.mirror('slow')).toMatchObject({ isSyncing: true });
  answer!();
});
