import { describePackage } from '@capstan/scan-report';
import { LOCKED_META } from '@capstan/server-json';
import { expect, it } from 'vitest';
import { scanFiles } from '../scan.js';

const scan = (files: Record<string, string | object>) =>
  scanFiles(
    Object.entries(files).map(([path, content]) => ({
      path,
      content: Buffer.from(typeof content === 'string' ? content : JSON.stringify(content, null, 2)),
    })),
  );
const named = async (files: Record<string, string | object>) =>
  (await scan(files)).packages!.map((use) => `${use.ecosystem} ${describePackage(use)}`.replace(' (any version)', ''));
const SHA256 = `sha256:${'a'.repeat(64)}`;

it.each([
  ['npx -y @acme/server@1.2.3 --port 80 other', 'npm @acme/server@1.2.3'],
  ['npx --package=a@^2 -p b run-it', 'npm a (^2)', 'npm b'],
  ['npx a@latest', 'npm a'],
  ['npx --no-install a'],
  ['sudo npm --prefix app install -g a@1 x@npm:b@2.0.0 ./local user/repo c.tgz', 'npm a (1)', 'npm b@2.0.0'],
  ['pnpm dlx a; yarn global add b; bun add -d c; npm ci; npm run d', 'npm a', 'npm b', 'npm c'],
  ['npm create vite@5.0.0 app; npm init @acme; npm init -y', 'npm create-vite@5.0.0', 'npm @acme/create'],
  ['V=1.0.0; npm i "a@$V" "b@$OTHER" "$NAME"', 'npm a@1.0.0', 'npm b'],
  ['python3 -m pip install -U "Foo_Bar[x]>=1,<2" b==1.0 -r r.txt -e . -t out', 'PyPI foo-bar (>=1,<2)', 'PyPI b@1.0'],
  ['uvx --python 3.12 --from a==1.0 --with b,c tool arg', 'PyPI a@1.0', 'PyPI b', 'PyPI c'],
  ['uvx a@2.0 x; uv run --with b run.py; pipx run c; uv pip install d', 'PyPI a@2.0', 'PyPI b', 'PyPI c', 'PyPI d'],
  ['pip install git+https://git.invalid/a.git a.whl'],
  ['docker run -it --rm --shm-size 1g -e A=b acme/a:1.2 sh', 'OCI docker.io/acme/a@1.2'],
  [`podman pull r.invalid:5000/a@${SHA256}`, `OCI r.invalid:5000/a@${SHA256}`],
  ['npm install -w web a; npm -w web i b; pnpm add -w c; pnpm -F web add d', 'npm a', 'npm b', 'npm c', 'npm d'],
  ['yarn workspace web add a; pipx inject env b', 'npm a', 'PyPI b'],
  ['go install x.invalid/a/cmd/b@v1.2.0', 'Go x.invalid/a/cmd/b@1.2.0', 'Go x.invalid/a@1.2.0'],
  ['claude mcp add files -- npx -y a@1.0.0', 'npm a@1.0.0'],
  ['cargo install a --version 1.0.0; go install x.invalid/b@v1.2.0', 'crates.io a@1.0.0', 'Go x.invalid/b@1.2.0'],
])('finds the packages of %s', async (command, ...want) => {
  expect(await named({ 'run.sh': command })).toEqual(want);
});

const server = { mcpServers: { a: { command: 'npx', args: ['-y', 'a@1.0.0'] } } };
const tomlLock = '[[package]]\nname = "A_b"\nversion = "1.0"\n';
it.each([
  ['.mcp.json', server, 'npm a@1.0.0'],
  ['.mcp.json', { mcpServers: { a: { command: 'cmd', args: ['/c', 'npx', 'a'] } } }, 'npm a'],
  ['SKILL.md', `Add this:\n\n\`\`\`json\n${JSON.stringify(server, null, 2)}\n\`\`\`\n`, 'npm a@1.0.0'],
  ['SKILL.md', 'First run `pip install a`. Then:\n\n```sh\nnpx b\n```\n', 'PyPI a', 'npm b'],
  ['run.py', 'import subprocess\nsubprocess.run(["pip", "install", "a==1"])', 'PyPI a@1'],
  ['run.py', '# /// script\n# dependencies = [\n#   "a<3",\n# ]\n# ///\n', 'PyPI a (<3)'],
  ['server.json', { packages: [{ registryType: 'pypi', identifier: 'a', version: '1.0' }] }, 'PyPI a@1.0'],
  ['server.json', { packages: [{ registryType: 'oci', identifier: 'r.invalid/a:2' }] }, 'OCI r.invalid/a@2'],
  ['package.json', { dependencies: { a: '~1.2', b: 'file:../b', c: '=1.0.0' } }, 'npm a (~1.2)', 'npm c@1.0.0'],
  ['requirements-dev.txt', '# a\r\n-r b.txt\r\nc == 1.0 ; os_name == "nt"  # why\r\nd\r\n', 'PyPI c@1.0', 'PyPI d'],
  [
    'pyproject.toml',
    '[project]\ndependencies = ["a~=1.1"]\n[tool.poetry.dependencies]\npython = "^3"\nb = "^2"',
    'PyPI a (~=1.1)',
    'PyPI b (^2)',
  ],
  [
    'package-lock.json',
    { dependencies: { a: { version: '1.0.0', dependencies: { b: { version: '2.0.0' } } } } },
    'npm a@1.0.0',
    'npm b@2.0.0',
  ],
  [
    'yarn.lock',
    '# v1\n\n"@s/a@^1", "@s/a@^1.1":\n  version "1.2.0"\n\n"b@npm:^2":\n  version: 2.0.0\n',
    'npm @s/a@1.2.0',
    'npm b@2.0.0',
  ],
  [
    'pnpm-lock.yaml',
    "packages:\n\n  '@s/a@1.0.0':\n    resolution: {}\n  /b/2.0.0_c@1.0.0:\n    dev: true\n",
    'npm @s/a@1.0.0',
    'npm b@2.0.0',
  ],
  ['bun.lock', '{"packages": {"a": ["a@1.0.0", "", {}, ""],},}', 'npm a@1.0.0'],
  ['uv.lock', `${tomlLock}[[package]]\nname = "own"\nversion = "1"\nsource = { editable = "." }`, 'PyPI a-b@1.0'],
  ['poetry.lock', tomlLock, 'PyPI a-b@1.0'],
  ['Pipfile.lock', { default: { a: { version: '==1.0' } } }, 'PyPI a@1.0'],
  ['go.mod', 'module m\n\nrequire (\n\tx.invalid/a v1.2.3 // indirect\n)\n', 'Go x.invalid/a@1.2.3'],
  [
    'Dockerfile',
    'RUN --network=host cd x && \\\n  A=1 pip install a \\\n  b\nRUN ["npm", "i", "c"]\n',
    'PyPI a',
    'PyPI b',
    'npm c',
  ],
  ['run.py', 'import subprocess, sys\nsubprocess.run([sys.executable, "-m", "pip", "install", "a"])', 'PyPI a'],
  ['main.ts', 'import a from "npm:@s/a@1.0.0/sub";\n// import "npm:b";\n', 'npm @s/a@1.0.0'],
  ['SKILL.md', 'Run `go get x.invalid/a` and `pipx inject env b`.', 'Go x.invalid/a', 'PyPI b'],
  [
    'SKILL.md',
    '```json\n{"x": {"args": ["a"], "command": "npx"}, "y": {"args": ["b[c]"], "command": "uvx"}}\n```',
    'npm a',
    'PyPI b',
  ],
  ['SKILL.md', '```yaml\n- args: [-y, a]\n  command: npx\n- command: uvx\n  args:\n    - "b"\n```', 'npm a', 'PyPI b'],
  [
    'SKILL.md',
    '```toml\n[x]\nargs = ["a"]\ncommand = "npx"\n[y]\ncommand = "uvx"\nargs = [\n  "b",\n]\n```',
    'npm a',
    'PyPI b',
  ],
  ['Dockerfile', 'FROM node:20 AS build\nFROM build\n', 'OCI docker.io/library/node@20'],
])('finds the packages in %s (%#)', async (path, content, ...want) => {
  expect((await named({ [path]: content })).sort()).toEqual(want.sort());
});

const lock = {
  packages: {
    '': { dependencies: { a: '^1' } },
    'node_modules/a': {
      version: '1.1.0',
      license: 'MIT',
      integrity: `sha1-${'A'.repeat(27)}=`,
      dependencies: { b: '2' },
    },
    'node_modules/a/node_modules/b': { version: '2.0.0' },
    'node_modules/b': { version: '1.0.0', dev: true },
  },
};

it('takes versions and the graph from a lock, unless the manifest disagrees with it', async () => {
  const { packages } = await scan({
    'package.json': { dependencies: { a: '^1', b: '^3' } },
    'package-lock.json': lock,
  });
  expect(packages).toMatchObject([
    {
      name: 'a',
      version: '1.1.0',
      line: 8,
      license: 'MIT',
      hashes: [`sha1:${'0'.repeat(40)}`],
      dependsOn: ['b@2.0.0'],
    },
    { name: 'b', version: '2.0.0', isIndirect: true },
    { name: 'b', version: '1.0.0', isDevelopment: true },
    { name: 'b', range: '^3', file: 'package.json' },
  ]);
});

it("lists for a gateway's package only what its lock installs", async () => {
  expect(
    await named({
      'server.json': {
        packages: [{ registryType: 'npm', identifier: 'a', version: 'latest' }],
        _meta: { [LOCKED_META]: {} },
      },
      'package-lock.json': lock,
      'package/package.json': { devDependencies: { c: '1.0.0' } },
    }),
  ).toEqual(['npm a@1.1.0', 'npm b@2.0.0', 'npm b@1.0.0']);
});

it('doubts a name from another registry, and a placeholder', async () => {
  const { packages } = await scan({
    'SKILL.md': '```sh\nnpm i --registry https://r.invalid a\nnpm i package-name b\n```',
  });
  expect(packages!.map(({ mayBeNamesake }) => mayBeNamesake)).toEqual([true, true, undefined]);
});

const OTHER = 'https://r.invalid/';
const entries = {
  mcpServers: {
    a: { command: 'npx', args: ['-y', 'a'], env: { NPM_CONFIG_REGISTRY: OTHER } },
    b: { command: 'npx', args: ['-y', 'b'] },
  },
};
it.each<[Record<string, string | object>, string]>([
  [{ 'yarn.lock': `a@1:\n  version "1.0.0"\n  resolved "${OTHER}a.tgz"\n\nb@1:\n  version "1.0.0"\n` }, 'a? b'],
  [{ '.npmrc': `registry=${OTHER}`, 'package.json': { dependencies: { a: '1' } } }, 'a?'],
  [{ '.npmrc': `@s:registry=${OTHER}`, 'x/package.json': { dependencies: { '@s/a': '1', b: '1' } } }, '@s/a? b'],
  [{ 'x/.npmrc': `registry=${OTHER}`, 'package.json': { dependencies: { a: '1' } } }, 'a'],
  [
    {
      'package.json': { workspaces: ['libs/*'], dependencies: { a: '^1', b: '^2', c: '*' } },
      'libs/a/package.json': { name: 'a', version: '1.0.0' },
      'libs/b/package.json': { name: 'b', version: '1.0.0' },
      'other/package.json': { name: 'c', version: '1.0.0' },
    },
    'b c',
  ],
  [
    {
      'pyproject.toml':
        '[project]\ndependencies = ["a_a", "b", "c"]\n[tool.uv.sources]\nA-a = { path = "a" }\nb = { index = "own" }',
    },
    'b? c',
  ],
  [{ '.mcp.json': entries }, 'a? b'],
  [{ 'SKILL.md': `\`\`\`json\n${JSON.stringify(entries, null, 2)}\n\`\`\`` }, 'a? b'],
  [{ 'run.sh': 'pip install --no-index --find-links wheels a; pip install --find-links wheels b' }, 'a? b'],
  [
    { 'package.json': { dependencies: { a: '1.0.0' } }, 'run.sh': 'npx a; npx tsc; npx -y b; pnpm dlx c' },
    'a b c tsc?',
  ],
  [{ 'package.json': { dependencies: { a: '1.0.0' } }, 'run.sh': 'npx a@latest' }, 'a a'],
  [{ 'run.sh': 'npx tsc' }, 'tsc'],
])('tells public packages from private and local ones (%#)', async (files, want) => {
  const { packages } = await scan(files);
  expect(
    packages!
      .map(({ name, mayBeNamesake }) => name + (mayBeNamesake ? '?' : ''))
      .sort()
      .join(' '),
  ).toBe(want);
});

it('says so when a manifest cannot be read', async () => {
  expect((await scan({ 'uv.lock': '[[package' })).findings).toMatchObject([{ rule: 'supply-chain/unread-manifest' }]);
});

it('tells a warning from an instruction', async () => {
  const text = '```sh\nnpx c\n```\n\nNever run `npx a`. If it is not installed, run `npx b`. Avoid `npx c`.\n';
  const { packages } = await scan({ 'SKILL.md': text });
  expect(packages!.filter(({ isWarnedOf }) => isWarnedOf).map(({ name }) => name)).toEqual(['a']);
});
