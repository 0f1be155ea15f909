import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { contentDigest } from '@capstan/capability';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { makeFolder, skill, writeFiles } from '../support/files.js';
import { serveHttp } from '../support/http.js';
import { cleanEnv, cliJson } from '../support/processes.js';
import { startOciRegistry } from '../support/programs.js';
import { plugin } from '../support/samples.js';
import { openWorkspace } from '../support/stack.js';

let registry: Awaited<ReturnType<typeof startOciRegistry>>;
beforeAll(async () => {
  registry = await startOciRegistry();
});
afterAll(() => registry.stop());

const cli = (args: string[], env = {}) => cliJson(args, cleanEnv({ DOCKER_CONFIG: makeFolder(), ...env }));

function sample(version = '1.0.0') {
  const folder = makeFolder({
    'SKILL.md': `---\nname: tidy\ndescription: Tidies.\nversion: ${version}\nlicense: MIT\nallowed-tools: Read, Bash(git add:*)\n---\n`,
    'bin/run.sh': 'echo\n',
    '.env': 'hidden',
  });
  chmodSync(join(folder, 'bin/run.sh'), 0o755);
  return folder;
}

it('packs the same bytes whatever the folder, its times or the time zone', async () => {
  const [first, second] = [sample(), sample()];
  utimesSync(join(second, 'SKILL.md'), 1, 1);
  const output = makeFolder();
  const packed = await cli(['pack', first, '-o', join(output, 'a.tar')]);
  await cli(['pack', second, '-o', join(output, 'b.tar')], { TZ: 'Pacific/Auckland' });
  expect(packed.json.skipped).toEqual(['.env']);
  expect(readFileSync(join(output, 'a.tar')).equals(readFileSync(join(output, 'b.tar')))).toBe(true);
  expect(execFileSync('tar', ['-xOf', join(output, 'a.tar'), 'index.json'], { encoding: 'utf8' })).toContain(
    packed.json.digest,
  );
  expect(
    (await cli(['pack', first, '-o', join(output, 'c.tar')], { SOURCE_DATE_EPOCH: '1700000000' })).json.digest,
  ).not.toBe(packed.json.digest);
});

it("pushes in ToolHive's layout, and pulls back what was pushed", async () => {
  const pushed = await cli(['push', sample(), `${registry.host}/team/tidy`]);
  expect(pushed).toMatchObject({ code: 0, json: { tag: '1.0.0' } });
  const accept = 'application/vnd.oci.image.index.v1+json, application/vnd.oci.image.manifest.v1+json';
  const read = async (path: string) =>
    Buffer.from(
      await (await fetch(`http://${registry.host}/v2/team/tidy/${path}`, { headers: { accept } })).arrayBuffer(),
    );
  const json = async (path: string) => JSON.parse((await read(path)).toString());

  const index = await json('manifests/1.0.0');
  expect(contentDigest(await read('manifests/1.0.0'))).toBe(pushed.json.digest);
  expect(index).toMatchObject({
    artifactType: 'dev.toolhive.skills.v1',
    manifests: [{ platform: { architecture: 'amd64' } }, { platform: { architecture: 'arm64' } }],
  });
  const manifest = await json(`manifests/${index.manifests[0].digest}`);
  expect(manifest).toMatchObject({
    annotations: { 'dev.toolhive.skills.name': 'tidy' },
    layers: [{ annotations: { 'org.opencontainers.image.title': 'skill.tar.gz' } }],
  });
  expect(await json(`blobs/${manifest.config.digest}`)).toMatchObject({
    config: {
      Labels: {
        'dev.toolhive.skills.license': 'MIT',
        'dev.toolhive.skills.allowedTools': '["Read","Bash(git add:*)"]',
        'dev.toolhive.skills.files': '["SKILL.md","bin/run.sh"]',
      },
    },
    rootfs: { diff_ids: [contentDigest(gunzipSync(await read(`blobs/${manifest.layers[0].digest}`)))] },
  });

  const folder = join(makeFolder(), 'out');
  expect((await cli(['pull', `${registry.host}/team/tidy@${pushed.json.digest}`, '-o', folder])).code).toBe(0);
  expect([statSync(join(folder, 'bin/run.sh')).mode & 0o100, existsSync(join(folder, '.env'))]).toEqual([0o100, false]);
  expect((await cli(['pull', `${registry.host}/team/tidy`, '-o', folder])).stderr).toContain('is not empty');
});

it('refuses a layer that is not what its digest says', async () => {
  const folder = writeFiles(sample(), { 'unique.txt': 'to be damaged' });
  await cli(['push', folder, `${registry.host}/team/damaged:1`]);
  const blobs = join(registry.storage, 'docker/registry/v2/blobs');
  const files = execFileSync('find', [blobs, '-name', 'data'], { encoding: 'utf8' }).trim().split('\n');
  const layer = files.find(
    (file) => readFileSync(file)[0] === 0x1f && gunzipSync(readFileSync(file)).includes('to be damaged'),
  )!;
  writeFileSync(layer, readFileSync(layer).fill(0, 20, 30));
  expect((await cli(['pull', `${registry.host}/team/damaged:1`, '-o', join(makeFolder(), 'out')])).stderr).toContain(
    'other content than sha256:',
  );
});

it('is a source, of skills and plugins, behind a token service too', async () => {
  const stack = await openWorkspace();
  onTestFinished(() => stack.stop());
  const front: string = await serveHttp((request, response) => {
    const { url, method, headers } = request;
    if (url!.startsWith('/token'))
      return void response
        .writeHead(headers.authorization === `Basic ${btoa('ci:letmein')}` ? 200 : 401)
        .end('{"token":"granted"}');
    if (headers.authorization !== 'Bearer granted')
      return void response.writeHead(401, { 'www-authenticate': `Bearer realm="${front}/token",service="test"` }).end();
    request.pipe(
      httpRequest(`http://${registry.host}${url}`, { method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
      ),
    );
  });
  const guarded = `${new URL(front).host}/team/guarded`;
  const push = (folder: string, target: string) =>
    cli(['push', folder, target, '--username', 'ci', '--token-env', 'SECRET'], { SECRET: 'letmein' });
  expect((await cli(['push', sample(), guarded])).stderr).toContain('needs a valid token');
  await push(sample(), guarded);

  await stack.add('artifact', guarded, { credentials: { username: 'ci', token: 'letmein' } });
  expect((await stack.resync('artifact')).run.reason).toBe('up-to-date');
  const { json: newer } = await push(sample('1.1.0'), guarded);
  await stack.resync('artifact');
  expect(await stack.admin.capability('tidy')).toMatchObject({
    version: '1.1.0',
    provenance: { type: 'oci', commit: newer.digest },
  });

  await push(
    makeFolder({ '.claude-plugin/plugin.json': plugin('kit'), 'skills/a/SKILL.md': skill('inner') }),
    `${registry.host}/team/kit`,
  );
  await stack.add('kit', `oci://${registry.host}/team/kit`);
  expect(await stack.list('kit', false)).toMatchObject([{ kind: 'bundle' }, { name: 'inner' }]);
});
