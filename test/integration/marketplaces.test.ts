import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { developer } from '../support/developer.js';
import { CRITICAL_BODY, git, makeFolder, Repository, skill, type Files } from '../support/files.js';
import { answerGit } from '../support/git-servers.js';
import { listenHttp } from '../support/http.js';
import { server } from '../support/samples.js';
import { makeSshKey, signCommit } from '../support/signing.js';
import { startStack, type Stack } from '../support/stack.js';

/** A git host. A repository that is given as a URL has moved there. */
async function startForge() {
  const repositories = new Map<string, Repository | string>();
  const requests: { name: string; method?: string; authorization?: string }[] = [];
  const { url, close } = await listenHttp((request, response) => {
    const [, name = '', rest = ''] = /^\/(.*?)\.git(.*)/.exec(request.url!) ?? [];
    requests.push({ name, method: request.method, authorization: request.headers.authorization });
    const repository = repositories.get(name);
    if (typeof repository === 'object') answerGit(repository.folder, request, response);
    else response.writeHead(repository ? 301 : 404, repository ? { location: repository + rest } : {}).end();
  });
  const serve = (name: string, repository: Repository | string) => {
    repositories.set(name, repository);
    return `${url}/${name}.git`;
  };
  return { url, host: new URL(url).host, close, repositories, requests, serve };
}

let stack: Stack;
let home: Forge, partner: Forge, stranger: Forge;
type Forge = Awaited<ReturnType<typeof startForge>>;
beforeAll(async () => {
  [home, partner, stranger] = await Promise.all([startForge(), startForge(), startForge()]);
  stack = await startStack({ settings: { sync: { pluginHosts: [home.host, partner.host] } } });
});
beforeEach(() => [home, partner, stranger].forEach(({ requests }) => requests.splice(0)));
afterAll(async () => {
  for (const forge of [home, partner, stranger]) forge.close();
  await stack.stop();
});

const FILE = '.claude-plugin/marketplace.json';
const listing = (sources: Record<string, unknown>): Files => ({
  [FILE]: JSON.stringify({ plugins: Object.entries(sources).map(([name, source]) => ({ name, source })) }, null, 1),
});
const plugin = (name: string, folder = '', body = 'Do it well.'): Files => ({
  [`${folder}.claude-plugin/plugin.json`]: JSON.stringify({ name }),
  [`${folder}skills/a/SKILL.md`]: skill(`${name}-skill`, { body }),
});
const hosted = (forge: Forge, name: string) => ({ source: 'url', url: forge.serve(name, Repository.of(plugin(name))) });
const served = async (source: string) => (await stack.list(source, false)).map(({ name }) => name).sort();
const fetches = ({ requests }: Forge) => requests.filter(({ method }) => method === 'POST').map(({ name }) => name);

it('reads only the listed plugins, at the pinned commit, and says where each came from', async () => {
  const repository = new Repository();
  const sha = repository.commit({
    ...plugin('one', 'plugins/one/', 'As pinned.'),
    ...plugin('two', 'plugins/two/', CRITICAL_BODY),
    ...plugin('unlisted', 'plugins/unlisted/'),
    'plugins/one/server.json': JSON.stringify(server('com.acme/db', '9.0.0')),
    ...listing({ further: hosted(partner, 'further') }),
  });
  repository.commit(plugin('one', 'plugins/one/', 'Changed since.'));
  const url = partner.serve('mono', repository);
  const at = (path: string) => ({ source: 'git-subdir', url, path, ref: 'main', sha });
  const marketplace = Repository.of(listing({ one: at('./plugins/one'), two: at('plugins/two') }));
  expect((await stack.add('pinned', home.serve('pinned', marketplace))).run.problems).toEqual([]);

  expect((await stack.list('pinned')).map(({ name, admission }) => `${name} ${admission}`).sort()).toEqual([
    'one admitted',
    'one-skill admitted',
    'two blocked',
    'two-skill blocked',
  ]);
  expect((await stack.admin.capability('one-skill')).provenance).toEqual({
    type: 'git',
    source: 'pinned',
    location: url,
    commit: sha,
    path: 'plugins/one/skills/a',
    listedIn: FILE,
  });
  expect(fetches(partner)).toEqual(['mono']);

  const dev = developer(stack.cliEnv(), { '.claude/settings.json': '{}' });
  await dev.run('init');
  await dev.run('add', 'one');
  expect(dev.read('.claude/skills/one-skill/SKILL.md')).toContain('As pinned.');

  partner.requests.splice(0);
  expect((await stack.resync('pinned')).run.reason).toBe('up-to-date');
  expect(partner.requests).toEqual([]);
});

it("does not count a commit's signature for what the listing adds", async () => {
  const key = makeSshKey();
  await stack.admin.setSigner('partner', { key: key.publicKey });
  const additions = {
    plain: { description: 'Only described.' },
    hooked: { hooks: { Stop: [{ hooks: [{ type: 'command', command: 'echo done' }] }] } },
    widened: { skills: ['./extra'] },
  };
  const repository = new Repository();
  for (const name of Object.keys(additions)) repository.commit(plugin(name, `${name}/`));
  repository.commit({ 'extra/SKILL.md': skill('extra') });
  signCommit(repository, key);
  const url = partner.serve('signed', repository);
  const plugins = Object.entries(additions).map(([name, added]) => ({
    name,
    source: { source: 'git-subdir', url, path: name },
    ...added,
  }));
  await stack.add('amended', home.serve('amended', Repository.of({ [FILE]: JSON.stringify({ plugins }) })));

  const statusOf = async (name: string) => (await stack.admin.capability(name)).scan?.signing?.status;
  for (const name of ['plain', 'hooked-skill', 'widened-skill']) expect(await statusOf(name), name).toBe('trusted');
  for (const name of ['hooked', 'widened', 'extra']) expect(await statusOf(name), name).toBe('unsigned');
});

it("sends the source's token to its own server alone, and nothing at all to a host that is not allowed", async () => {
  const moved = (name: string, to: Forge) => ({ source: 'url', url: home.serve(name, hosted(to, name).url) });
  const marketplace = Repository.of(
    listing({
      near: hosted(home, 'near'),
      far: hosted(partner, 'far').url,
      left: moved('left', partner),
      strange: hosted(stranger, 'strange'),
      fled: moved('fled', stranger),
      disk: { source: 'url', url: Repository.of(plugin('disk')).url },
      packed: { source: 'npm', package: 'packed' },
      secret: { source: 'url', url: `${partner.url.replace('//', '//ada:hunter2@')}/far.git` },
    }),
  );
  const { run } = await stack.add('hosts', home.serve('hosts', marketplace), { credentials: { token: 'home-only' } });
  expect(await served('hosts')).toEqual(['far', 'far-skill', 'left', 'left-skill', 'near', 'near-skill']);
  expect(run.problems.map(({ file, severity, message }) => `${file} ${severity} ${message}`)).toEqual(
    [
      /error The plugin "fled".*moved to 127.0.0.1:\d+, which is not in sync.pluginHosts/,
      /warning The plugin "strange".*is not in sync.pluginHosts/,
      /warning The plugin "disk".*worker's disk/,
      /warning The plugin "packed".*"npm"/,
      /warning The plugin "secret".*credentials/,
    ].map((pattern) => expect.stringMatching(`^${FILE} ${pattern.source}`)),
  );
  expect(JSON.stringify(run)).not.toContain('hunter2');
  const tokensAt = ({ requests }: Forge) => [...new Set(requests.map(({ authorization }) => authorization))];
  expect([home, partner, stranger].map(tokensAt)).toEqual([
    [`Basic ${btoa('x-access-token:home-only')}`],
    [undefined],
    [],
  ]);
});

it('follows a branch as it moves, keeps a plugin through an outage, and removes one that is no longer listed', async () => {
  const repository = Repository.of(plugin('moving'));
  const moving = { source: 'url', url: partner.serve('moving', repository), ref: 'main' };
  const steady = hosted(partner, 'steady');
  const marketplace = Repository.of(listing({ moving, steady }));
  await stack.add('branches', home.serve('branches', marketplace));
  const isQuiet = async () => {
    partner.requests.splice(0);
    return (await stack.resync('branches')).run.reason === 'up-to-date' && fetches(partner).length === 0;
  };
  expect(await isQuiet()).toBe(true);

  const commit = repository.commit(plugin('moving', '', 'Newer.'));
  expect((await stack.resync('branches')).run.counts).toMatchObject({ updated: 2, unchanged: 2 });
  expect((await stack.admin.capability('moving')).provenance.commit).toBe(commit);

  partner.repositories.delete('moving');
  expect((await stack.resync('branches')).run).toMatchObject({
    problems: [{ severity: 'error' }],
    counts: { deleted: 0 },
  });
  expect(await isQuiet()).toBe(true);
  partner.serve('moving', repository);
  expect((await stack.resync('branches')).run.problems).toEqual([]);

  marketplace.commit(listing({ steady }));
  await stack.resync('branches');
  expect(await served('branches')).toEqual(['steady', 'steady-skill']);
});

it('reports a pin or a folder that does not hold, and never takes something else in its place', async () => {
  const repository = Repository.of({ ...plugin('flawed'), 'skills/b/SKILL.md': 'No front matter.' });
  git(repository.folder, 'branch', 'abc1234');
  const source = { source: 'url', url: partner.serve('flawed', repository) };
  const { run } = await stack.add(
    'pins',
    makeFolder(
      listing({
        gone: { ...source, ref: 'main', sha: 'a'.repeat(40) },
        posing: { ...source, sha: 'abc1234' },
        lost: { ...source, path: 'nowhere' },
        flawed: source,
        named: { ...source, sha: 'main' },
        outside: { ...source, path: '../x' },
        odd: { ...source, commit: 'a'.repeat(40) },
      }),
    ),
  );
  expect(run.problems.map(({ message }) => message)).toEqual(
    [
      /"gone".*no branch, tag or single commit/,
      /"posing".*not the pinned commit/,
      /"lost".*no folder nowhere/,
      /"flawed" has a problem in skills\/b\/SKILL.md:1/,
      /"named".*not the id of a commit/,
      /"outside".*leads out/,
      /"odd".*"commit"/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(await served('pins')).toEqual(['flawed', 'flawed-skill']);
});

it('tells namesakes apart by their plugin, and fetches only what a name or a filter leaves', async () => {
  const kit = (name: string) => {
    const files = {
      '.github/plugin/plugin.json': JSON.stringify({ name }),
      'skills/setup/SKILL.md': skill('setup', { body: name }),
    };
    return { source: 'url', url: partner.serve(name, Repository.of(files)), path: '.github/plugin' };
  };
  const url = home.serve('kits', Repository.of(listing({ red: kit('red'), blue: kit('blue'), grey: kit('grey') })));
  const { run } = await stack.add('kits', url, { filter: { names: { exclude: ['grey'] } } });
  expect(run.counts).toMatchObject({ added: 4, filtered: 1 });
  expect((await stack.list('kits')).map(({ ref }) => ref)).toEqual(
    expect.arrayContaining(['skill:local.kits.red/setup', 'skill:local.kits.blue/setup']),
  );
  expect(new Set(fetches(partner))).toEqual(new Set(['red', 'blue']));

  partner.requests.splice(0);
  await stack.add('one-kit', `${url}@grey`);
  expect([await served('one-kit'), new Set(fetches(partner))]).toEqual([['grey', 'setup'], new Set(['grey'])]);
  partner.repositories.delete('red');
  expect((await stack.add('no-kit', `${url}@red`)).run.error).toContain('The plugin "red" was not fetched');
});
