import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import licences from 'spdx-license-ids/index.json' with { type: 'json' };
import { beforeAll, expect, it } from 'vitest';
import { HIGH_CVSS, osvRecord } from '../support/advisories.js';
import { CRITICAL_BODY, git, makeFolder, Repository, skill } from '../support/files.js';
import { answerGit } from '../support/git-servers.js';
import { listenHttp } from '../support/http.js';
import { cliJson } from '../support/processes.js';
import { plugin, zip } from '../support/samples.js';
import { openWorkspace, type Stack } from '../support/stack.js';

const schemaOf = (name: string) =>
  JSON.parse(readFileSync(`node_modules/@cyclonedx/cyclonedx-library/res/schema/${name}.SNAPSHOT.schema.json`, 'utf8'));
const ajv = addFormats(new Ajv({ strict: false }));
ajv.addFormat('iri-reference', ajv.formats['uri-reference']!).addFormat('idn-email', true);
for (const name of ['spdx', 'jsf-0.82'])
  ajv.addSchema(schemaOf(name), `http://cyclonedx.org/schema/${name}.SNAPSHOT.schema.json`);
const validate = ajv.compile(schemaOf('bom-1.6'));

/** Checks the schema, and that every reference leads to exactly one component, which the schema cannot. */
function checked(bom: any) {
  expect(validate(bom) ? [] : validate.errors).toEqual([]);
  const refs = [bom.metadata.component, ...bom.components].map((component) => component['bom-ref']);
  expect(new Set(refs).size).toBe(refs.length);
  const used = [
    ...bom.dependencies.flatMap(({ ref, dependsOn }: any) => [ref, ...dependsOn]),
    ...bom.vulnerabilities.flatMap(({ affects }: any) => affects.map(({ ref }: any) => ref)),
  ];
  expect(refs).toEqual(expect.arrayContaining(used));
  return bom;
}
const namesIn = (bom: any) => bom.components.map(({ name }: any) => name).sort();

let stack: Stack;
let commit: string | undefined;
beforeAll(async () => {
  stack = await openWorkspace();
  await stack.admin.advisories.import([osvRecord('OSV-2026-1', 'inner', ['0', '3.0.0'], HIGH_CVSS)]);
  const packages = {
    '': { devDependencies: { '@acme/outer': '^1' } },
    'node_modules/@acme/outer': {
      version: '1.0.0',
      license: '(MIT OR Apache-2.0)',
      integrity: `sha512-${'A'.repeat(86)}==`,
      dependencies: { inner: '2' },
    },
    'node_modules/inner': { version: '2.0.0', license: 'See the file', dev: true },
  };
  const repository = Repository.of({
    'kit/.claude-plugin/plugin.json': plugin('kit', { version: '1.0.0', license: 'mit' }),
    'kit/skills/notes/SKILL.md': skill('notes', {
      body: '```sh\npip install "Foo_Bar>=2"\ndocker run acme/tool:1\n```',
    }),
    'kit/skills/notes/package-lock.json': JSON.stringify({ packages }),
    'bad/SKILL.md': skill('bad', { body: CRITICAL_BODY }),
  });
  const hidden = await zip({ 'payroll/SKILL.md': skill('payroll') });
  const { url, close } = await listenHttp((request, response) =>
    request.url === '/private.zip' ? response.end(hidden) : answerGit(repository.folder, request, response),
  );
  await Promise.all([stack.add('team', `${url}/skills.git`), stack.add('private', `${url}/private.zip`)]).finally(
    close,
  );
  await stack.admin.setRegistry('finance', { sources: ['private'], claims: { groups: ['finance'] } });
  commit = git(repository.folder, 'rev-parse', 'HEAD');
});

it('describes a plugin with its members, packages, graph and vulnerabilities', async () => {
  const bom = checked((await cliJson(['sbom', 'kit'], stack.cliEnv())).json);
  const [kit, notes] = [await stack.admin.capability('kit'), await stack.admin.capability('notes')];
  expect(bom.metadata.component).toMatchObject({
    hashes: [{ alg: 'SHA-256', content: kit.digest.slice(7) }],
    licenses: [{ license: { id: 'MIT' } }],
    pedigree: { commits: [{ uid: commit }] },
  });
  const [outer, inner] = ['pkg:npm/%40acme/outer@1.0.0', 'pkg:npm/inner@2.0.0'];
  expect(bom.components).toMatchObject([
    { name: 'notes' },
    { purl: outer, licenses: [{ expression: '(MIT OR Apache-2.0)' }], hashes: [{ content: '0'.repeat(128) }] },
    { purl: inner, licenses: [{ license: { name: 'See the file' } }], scope: 'excluded' },
    { purl: 'pkg:pypi/foo-bar', properties: [{ name: 'capstan:allowed-versions', value: '>=2' }] },
    { type: 'container', version: '1' },
  ]);
  const graph = Object.fromEntries(bom.dependencies.map(({ ref, dependsOn }: any) => [ref, dependsOn]));
  const member = `${notes.ref}@${notes.version}`;
  expect(graph).toMatchObject({ [`${kit.ref}@1.0.0`]: [member], [outer]: [inner] });
  expect(graph[member]).toEqual([outer, expect.stringContaining('foo-bar'), expect.stringContaining('pkg:oci/tool')]);
  expect(bom.vulnerabilities).toMatchObject([
    { id: 'OSV-2026-1', ratings: [{ score: 7.5, method: 'CVSSv31' }], affects: [{ ref: inner }] },
  ]);
});

it('describes a workspace, with only what the caller may see', async () => {
  const { client } = await stack.keyFor('agent');
  const packages = ['@acme/outer', 'docker.io/acme/tool', 'foo-bar', 'inner'];
  expect(namesIn(checked(await (await client.sbom()).json()))).toEqual([...packages, 'kit', 'notes']);
  expect(namesIn(checked(await (await stack.admin.sbom({ all: true })).json()))).toEqual(
    [...packages, 'bad', 'kit', 'notes', 'payroll'].sort(),
  );
  await expect(client.sbom({ all: true })).rejects.toThrow('needs the role');
  await expect(client.sbom({ ref: 'payroll' })).rejects.toThrow('Nothing in the catalog');
});

it("describes a project's lock file, and says which pins it could not look into", async () => {
  const capabilities = [];
  for (const name of ['notes', 'payroll']) {
    const { ref, version, digest } = await stack.admin.capability(name);
    capabilities.push({ wanted: ref, ref, version, digest });
  }
  const folder = makeFolder({
    'capstan.yaml': '',
    'capstan.lock': JSON.stringify({ lockfileVersion: 1, capabilities }),
  });
  const { token } = await stack.keyFor('agent');
  const bom = checked((await cliJson(['sbom', '--project', folder], stack.cliEnv(token))).json);
  expect(namesIn(bom)).toEqual(expect.arrayContaining(['notes', 'inner', 'payroll']));
  expect(bom.compositions).toEqual([{ aggregate: 'incomplete', dependencies: [expect.stringContaining('payroll')] }]);
  expect(JSON.stringify(bom)).not.toContain('Helps with payroll');
});

it('knows no licence id that the schema lacks', () => {
  const known = new Set(schemaOf('spdx').enum);
  expect(licences.filter((id) => !known.has(id))).toEqual([]);
});
