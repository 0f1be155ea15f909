import type { TreeEntry } from '@capstan/file-tree';
import { extrasOf } from '@capstan/server-json';
import { describe, expect, it } from 'vitest';
import { discover } from '../discover.js';

const LIMITS = {
  capabilityFiles: 50,
  capabilityBytes: 100_000,
  frontMatterBytes: 2000,
  sourceCapabilities: 50,
  sourceBytes: 1_000_000,
};
const md = (description: string, more = '') => `---\ndescription: ${description}\n${more}---\nBody\n`;
const SKILL = md('A skill.', 'name: s\n');

function read(given: Record<string, string | Buffer | object>, links: Record<string, string> = {}) {
  const files = new Map(
    Object.entries(given).map(([path, content]) => [
      path,
      Buffer.from(typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, 1)),
    ]),
  );
  const entries: TreeEntry[] = [
    ...[...files].map(([path, { length }]) => ({ type: 'file' as const, path, size: length, executable: false })),
    ...Object.entries(links).map(([path, target]) => ({ type: 'link' as const, path, target })),
  ];
  return discover({ entries, read: (path) => Promise.resolve(files.get(path)!) }, { limits: LIMITS, rootName: 'root' });
}

const listing = async (...args: Parameters<typeof read>) =>
  (await read(...args)).entries.map(({ kind, name }) => `${kind} ${name}`);

describe('Markdown kinds', () => {
  it('are told by their ending anywhere, and by their folder only where it means something', async () => {
    expect(
      await listing({
        'agents/review.md': md('d', 'name: reviewer\n'),
        'agents/README.md': 'About',
        'x/Expert.agent.md': md('d', 'name: C# Expert\n'),
        'subagents/scout/SUBAGENT.md': md('d'),
        '.claude/commands/git/commit.md': 'Commit the work.',
        'agents/plan.prompt.md': md('d'),
        'docs/commands/manual.md': md('d'),
        'skills/s/SKILL.md': SKILL,
        'skills/s/agents/grader.md': md('d'),
        'any/style.mdc': md('d', 'globs: **/*\n'),
        '.github/instructions/go.instructions.md': '# Go rules',
      }),
    ).toEqual([
      'skill s',
      'agent scout',
      'agent reviewer',
      'agent Expert',
      'command commit',
      'command plan',
      'rule go',
      'rule style',
    ]);
  });

  it('take a description from the text, and read examples that are not YAML', async () => {
    const { entries, problems } = await read({
      'rules/a.md': '---\nalwaysApply: true\n---\n\n# Keep it short\n',
      'agents/b.md': '---\ndescription: Use me. Examples:\n\n<example>\nuser: "hi"\n</example>\nmodel: fast\n---\n',
    });
    expect(problems).toEqual([]);
    expect(entries).toMatchObject([
      { description: expect.stringContaining('user: "hi"'), metadata: { model: 'fast' } },
      { description: 'Keep it short' },
    ]);
  });

  it.each([
    'Read Bash(git add:*)',
    'Read, Bash(git add:*)',
    '[Read, "Bash(git add:*)"]',
    '\n  - Read\n  - Bash(git add:*)',
  ])('read allowed-tools: %j alike', async (tools) => {
    expect(
      (await read({ 'commands/a.md': md('d', `allowed-tools: ${tools}\n`) })).entries[0]!.metadata['allowed-tools'],
    ).toEqual(['Read', 'Bash(git add:*)']);
  });
});

it('a hook owns its folder only where the folder is for it', async () => {
  const config = { version: 1, hooks: { preToolUse: [{ bash: './check.sh' }] } };
  const { entries, problems } = await read({
    'hooks/guard/hooks.json': config,
    'hooks/guard/check.sh': '',
    '.cursor/hooks.json': config,
    '.cursor/other': '',
    'x/hooks.json': {},
  });
  expect(entries.map(({ name, files, version }) => [name, files.length, version])).toEqual([
    ['cursor', 1, undefined],
    ['guard', 2, undefined],
  ]);
  expect(problems).toMatchObject([{ severity: 'error', file: 'x/hooks.json' }]);
});

describe('an MCP server', () => {
  const today = {
    name: 'com.acme/db',
    description: 'd',
    version: '1.0.0',
    packages: [
      {
        registryType: 'oci',
        identifier: 'acme/db',
        transport: { type: 'stdio' },
        environmentVariables: [
          { name: 'DB_URL', isSecret: true, value: '{my_host}', variables: { my_host: { isRequired: true } } },
        ],
      },
    ],
  };
  const variables = [
    { name: 'DB_URL', is_secret: true, value: '{my_host}', variables: { my_host: { is_required: true } } },
  ];
  const text = JSON.stringify(today, null, 2);

  it.each<[string, string | Buffer | object]>([
    [
      'the pre-release form',
      {
        id: '1',
        name: 'com.acme/db',
        description: 'd',
        version_detail: { version: '1.0.0' },
        packages: [{ registry_name: 'docker', name: 'acme/db', version: '', environment_variables: variables }],
      },
    ],
    [
      'snake case',
      {
        ...today,
        status: 'active',
        packages: [
          {
            registry_type: 'oci',
            identifier: 'acme/db',
            transport: { type: 'stdio' },
            environment_variables: variables,
          },
        ],
      },
    ],
    [
      'a dated schema',
      { $schema: 'https://static.modelcontextprotocol.io/schemas/2025-09-29/server.schema.json', ...today },
    ],
    ['comments and a trailing comma', `// ours\n${text.replace(/\n\}$/, ', /* end */\n}')}`],
    ['UTF-16 and CRLF', Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ])('is the same version in %s', async (_, content) => {
    const [clean, other] = [await read({ 'server.json': today }), await read({ 'server.json': content })];
    expect(clean.entries).toMatchObject([{ namespace: 'com.acme', name: 'db', version: '1.0.0' }]);
    expect(other.entries).toEqual(clean.entries);
  });

  it("keeps ToolHive's tools and permissions, and ignores its star count", async () => {
    const catalog = (stars: number) => ({
      last_updated: 'x',
      servers: {
        db: {
          image: 'acme/db:1.2.3',
          description: 'd',
          status: 'Deprecated',
          tags: ['SQL'],
          tools: ['query'],
          permissions: { read: ['/data'] },
          metadata: { stars },
        },
      },
    });
    const { entries } = await read({ 'registry.json': catalog(1) });
    expect(entries).toMatchObject([{ name: 'db', version: '1.2.3', status: 'deprecated', tags: ['sql'] }]);
    expect(extrasOf(entries[0]!.metadata)).toMatchObject({
      tools: [{ name: 'query' }],
      permissions: { read: ['/data'] },
    });
    expect((await read({ 'registry.json': catalog(2) })).entries).toEqual(entries);
  });

  it('is reported on its line, and unrelated files are not', async () => {
    const { problems } = await read({
      'a/server.json': '{\n "name": "a/b",\n oops\n}',
      'servers.json': [today, { ...today, name: 'no spaces' }],
      'seed.json': [{ name: 'a user' }],
      'k8s/server.yaml': 'kind: Service',
    });
    expect(problems).toMatchObject([
      { file: 'a/server.json', line: 3 },
      { file: 'servers.json', line: 29, message: expect.stringContaining('wrong name') },
    ]);
  });
});

describe('a bundle', () => {
  const bundles = async (...args: Parameters<typeof read>) =>
    (await read(...args)).entries
      .filter(({ kind }) => kind === 'bundle')
      .map(({ name, members, files }) => ({
        name,
        members: members!.map((member) => member.name),
        own: files.filter((file) => !file.fromMember).map(({ path }) => path),
      }));

  it('is one bundle however many clients it has a manifest for, without the plugins inside it', async () => {
    const manifest = { name: 'kit' };
    expect(
      await bundles({
        '.claude-plugin/marketplace.json': { plugins: [{ name: 'kit', source: './' }] },
        '.claude-plugin/plugin.json': manifest,
        '.cursor-plugin/plugin.json': manifest,
        'skills/s/SKILL.md': SKILL,
        'plugins/inner/plugin.json': { name: 'inner' },
        'grafana/plugin.json': { name: 'a panel' },
      }),
    ).toEqual([
      {
        name: 'kit',
        members: ['s'],
        own: [
          '.claude-plugin/marketplace.json',
          '.claude-plugin/plugin.json',
          '.cursor-plugin/plugin.json',
          'grafana/plugin.json',
        ],
      },
      { name: 'inner', members: [], own: ['plugin.json'] },
    ]);
  });

  it('takes only its listed parts from a folder that it shares', async () => {
    const plugins = ['a', 'b'].map((name) => ({ name, source: './', strict: false, skills: [`./skills/${name}`] }));
    const found = await bundles({
      '.claude-plugin/marketplace.json': { plugins },
      'skills/a/SKILL.md': md('d', 'name: a\n'),
      'skills/b/SKILL.md': md('d', 'name: b\n'),
    });
    expect(found).toEqual(['a', 'b'].map((name) => ({ name, members: [name], own: ['.claude-plugin/plugin.json'] })));
  });

  it("finds parts through links and at the repository's root", async () => {
    const manifest = { name: 'kit', extensions: { vendor: { agents: ['./agents/scout.md'] } } };
    expect(
      await bundles(
        { 'plugins/kit/plugin.json': manifest, 'agents/scout.agent.md': md('d'), 'skills/s/SKILL.md': SKILL },
        { 'plugins/kit/skills/s': '../../../skills/s' },
      ),
    ).toEqual([{ name: 'kit', members: ['s', 'scout'], own: ['plugin.json'] }]);
  });

  it('comes from a capability.toml', async () => {
    const files = {
      'x/capability.toml': '[capability]\nid = "kit"\nname = "The Kit"\nversion = "1.0.0"\n',
      'x/rules/style.md': 'Be brief.',
      'x/commands/go/COMMAND.md': md('d'),
      'x/hooks/hooks.toml': '[[PreToolUse]]\nmatcher = "Bash"\n',
    };
    expect(await bundles(files)).toEqual([{ name: 'kit', members: ['go', 'x', 'style'], own: ['capability.toml'] }]);
    expect((await read({ 'capability.toml': '[capability]\nid = \n' })).problems).toMatchObject([
      { severity: 'error', line: 2 },
    ]);
  });

  it('reports each listed plugin that is elsewhere, missing or outside', async () => {
    const plugins = [
      { name: 'far', source: { source: 'github', repo: 'a/b', path: 'c', sha: 'abc1234' } },
      { name: 'none', source: './none' },
      { name: 'out', source: '../out' },
      { name: 'part', source: './', skills: ['../x'] },
    ];
    const { entries, problems } = await read({ 'marketplace.json': { plugins } });
    expect(entries).toEqual([]);
    expect(problems.map(({ message }) => message)).toEqual(
      [/add a\/b::c#abc1234 as/, /"\.\.\/x" is outside the plugin/, /does not exist/, /outside the source/].map(
        (pattern) => expect.stringMatching(pattern),
      ),
    );
  });
});
