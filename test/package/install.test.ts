import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '@capstan/locations';
import { expect, it, onTestFinished } from 'vitest';
import { CRITICAL_BODY, git, makeFolder, removeFolder, Repository, skill } from '../support/files.js';
import { cleanEnv, launch } from '../support/processes.js';

function scratch(files = {}) {
  const folder = makeFolder(files);
  onTestFinished(() => removeFolder(folder));
  return folder;
}

async function npm(cwd: string, ...args: string[]) {
  const { code, stderr } = await launch('npm', args, {
    cwd,
    env: cleanEnv({ NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS }),
  }).ended;
  expect(code, stderr).toBe(0);
}

async function tarball() {
  const folder = scratch();
  await npm(packagePath(), 'pack', '--pack-destination', folder);
  return join(folder, readdirSync(folder)[0]!);
}

/** The working tree as a commit, so that uncommitted changes are tested too. */
function gitUrl() {
  const repository = new Repository(scratch());
  const paths = git(packagePath(), 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const path of paths.filter((name) => name && existsSync(packagePath(name))))
    cpSync(packagePath(path), join(repository.folder, path));
  repository.commit();
  return `git+${repository.url}`;
}

async function installInProject(spec: string) {
  const project = scratch({ 'package.json': '{"private":true}' });
  await npm(project, 'install', spec);
  return join(project, 'node_modules/.bin/capstan');
}

async function installGlobally(spec: string) {
  const prefix = scratch();
  await npm(prefix, 'install', '--global', '--prefix', prefix, '--install-links', spec);
  return join(prefix, 'bin/capstan');
}

it.each([
  ['from a tarball', async () => installInProject(await tarball())],
  ['from a git URL', () => installInProject(gitUrl())],
  ['globally from a git URL', () => installGlobally(gitUrl())],
])('does the whole job when installed %s', async (_, install) => {
  const capstan = await install();
  const options = { cwd: scratch(), env: cleanEnv({ XDG_DATA_HOME: scratch() }) };
  const run = async (...args: string[]) =>
    JSON.parse((await launch(capstan, [...args, '--json'], options).ended).stdout);
  const source = Repository.of({
    'a/SKILL.md': skill('bake', { description: 'Makes sourdough loaves.' }),
    'b/SKILL.md': skill('bad', { body: CRITICAL_BODY }),
  });

  const server = launch(
    capstan,
    ['up', '--json', '--port', '0', '--grpc-port', '0', '--example', '--source', source.url],
    options,
  );
  try {
    await server.waitFor(/\n/);
    const { items } = await run('list', '--all');
    expect(
      items
        .filter(({ admission }: any) => admission === 'blocked')
        .map(({ name }: any) => name)
        .sort(),
    ).toEqual(['bad', 'disk-cleaner']);
    const found = await run('search', 'bread recipe');
    expect([found.mode, found.items[0].name]).toEqual(['hybrid', 'bake']);

    await run('policy', 'push', packagePath('examples/policies/tools.cedar'));
    const decision = await run('decide', '--action', 'call_tool', '--resource', 'Tool::drop_database');
    expect(decision.reasons).toMatchObject([{ policyId: 'tools.no-dropping' }]);
    await expect.poll(async () => (await run('audit', 'list', '--decision-id', decision.id)).items).toHaveLength(1);
    expect(await run('audit', 'verify')).toMatchObject({ ok: true });
  } finally {
    await server.stop();
  }
  expect((await server.ended).code).toBe(0);
});
