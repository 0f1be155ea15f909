// What `capstan hooks install` writes and offers, and what `capstan doctor` makes of it. The real harnesses are in
// test/harnesses.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { collect } from '@capstan/client';
import { toml } from '@capstan/config-edit';
import { findProgram, packagePath } from '@capstan/locations';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { developer, snapshotOf } from '../support/developer.js';
import { makeFolder, writeFiles } from '../support/files.js';
import { CLI, launch } from '../support/processes.js';
import { openWorkspace, type Stack } from '../support/stack.js';

type Developer = ReturnType<typeof developer>;

const forbid = (id: string, action: string, when: string) =>
  `@id("${id}") forbid (principal, action == Action::"${action}", resource) when { ${when} };`;
const CLAUDE = ['--harness', 'claude-code'];
const textAt = (...path: string[]) => readFileSync(join(...path), 'utf8');
const guardOf = async (dev: Developer) => {
  const { code, checks } = await dev.run('doctor');
  const lines = checks.flatMap(({ check, result, detail }: any) => (check === 'guard' ? `${result} ${detail}` : []));
  return `${code}: ${lines.join(' ')}`;
};

let stack: Stack;
let env: { agent: NodeJS.ProcessEnv; admin: NodeJS.ProcessEnv };
beforeAll(async () => {
  stack = await openWorkspace();
  const envOf = async (role: 'agent' | 'admin') => stack.cliEnv((await stack.keyFor(role)).token);
  env = { agent: await envOf('agent'), admin: await envOf('admin') };
  await stack.admin.pushPolicies('default', textAt(packagePath('examples/policies/agents.cedar')));
  const rules = [
    forbid('no-nope', 'run_command', 'context.command like "*nope*"'),
    forbid('no-keys', 'read_file', 'context.path like "*.pem" || context.path like "/srv/keys/*"'),
    forbid('only-the-folder', 'read_file', 'context.path like "*/build"'),
    forbid('brackets', 'read_file', 'context.path like "/srv/[a]/*"'),
    forbid('only-in-prod', 'run_command', 'context.command like "*deploy*" && context.cwd == "/prod"'),
  ];
  await stack.admin.pushPolicies('rules', rules.join('\n'));
});
afterAll(() => stack.stop());

describe('the fallback', () => {
  const userSettings = ({ home }: Developer) => join(home, '.claude/settings.json');
  const commandOf = (path: string): string => JSON.parse(textAt(path)).hooks.PreToolUse[0].hooks[0].command;
  /** Runs a hook's command as a harness would, on a forbidden call. */
  async function answerOf(dev: Developer, command: string, cwd: string, more = {}) {
    const input = JSON.stringify({
      cwd,
      hook_event_name: 'PreToolUse',
      tool_name: 'Bash',
      tool_input: { command: 'nope' },
    });
    const { code, stdout } = await launch('sh', ['-c', command], { cwd, env: { ...dev.env, ...more }, input }).ended;
    return code === 2
      ? 'blocked'
      : stdout.includes('no-nope')
        ? 'denied'
        : code === 0 && stdout === ''
          ? 'silent'
          : stdout;
  }

  it('decides only in projects that have the hook, even when Capstan is gone', async () => {
    const dev = developer(env.agent, { 'src/a': '' });
    expect((await dev.run('hooks', 'install', ...CLAUDE)).notes.join()).toContain('have a fallback');
    writeFiles(dev.home, { 'other/a': '' });
    const answers = (command: string) =>
      Promise.all([join(dev.project, 'src'), join(dev.home, 'other')].map((cwd) => answerOf(dev, command, cwd)));
    const command = commandOf(userSettings(dev));
    expect(await answers(command)).toEqual(['denied', 'silent']);
    expect(await answers(`/missing/${command}`)).toEqual(['blocked', 'silent']);
  });

  it("does not ask again in a session where the project's hook runs", async () => {
    const dev = developer(env.agent);
    await dev.run('hooks', 'install', ...CLAUDE);
    const [own, fallback] = [commandOf(join(dev.project, '.claude/settings.json')), commandOf(userSettings(dev))];
    const answer = (command: string, CLAUDE_PID: string) =>
      answerOf(dev, command, dev.project, { CLAUDE_PID, CLAUDE_CODE_SESSION_ID: 'one' });
    const answers = [await answer(fallback, '7'), await answer(fallback, '7'), await answer(own, '7')];
    expect([...answers, await answer(fallback, '7'), await answer(fallback, '8')].join()).toBe(
      'denied,denied,denied,silent,denied',
    );
  });

  it('leaves alone a project whose hook names a data directory', async () => {
    const first = developer(env.agent);
    const second = developer(env.agent, {}, first.home);
    await first.run('hooks', 'install', ...CLAUDE);
    await second.run('hooks', 'install', ...CLAUDE, '--data-dir', join(first.home, 'my data'));
    const commands = JSON.parse(textAt(userSettings(first))).hooks.PreToolUse.map(({ hooks }: any) => hooks[0].command);
    const answers = [first, second].flatMap((dev) => commands.map((each: string) => answerOf(dev, each, dev.project)));
    expect(await Promise.all(answers)).toEqual(['denied', 'silent', 'silent', 'denied']);
  });

  it('goes with the last project that needs it', async () => {
    const first = developer(env.agent, {}, makeFolder({ '.claude/settings.json': '{ "model": "x" }' }));
    const second = developer(env.agent, {}, first.home);
    for (const dev of [first, second]) await dev.run('hooks', 'install', ...CLAUDE);
    await first.run('hooks', 'remove');
    expect(commandOf(userSettings(first))).toContain('--fallback');
    await second.run('hooks', 'remove');
    expect(textAt(userSettings(first))).toBe('{ "model": "x" }');
  });

  it('gives way to a hook for all projects, and never narrows or removes that one', async () => {
    const dev = developer(env.agent);
    await dev.run('hooks', 'install', ...CLAUDE);
    await dev.run('hooks', 'install', ...CLAUDE, '--user');
    const settings = textAt(userSettings(dev));
    expect(settings).not.toContain('--fallback');
    for (const change of ['install', 'remove']) await dev.run('hooks', change, ...CLAUDE);
    expect(textAt(userSettings(dev))).toBe(settings);
  });

  it("is reported, not forced, where the user's settings are broken", async () => {
    const dev = developer(env.agent, {}, makeFolder({ '.claude/settings.json': '{ broken' }));
    const { harnesses, notes } = await dev.run('hooks', 'install', ...CLAUDE);
    expect([harnesses, notes.join()]).toEqual([['claude-code'], expect.stringContaining('could not be changed')]);
    expect(await guardOf(dev)).toMatch(/^1: problem.*settings.json.*Repair it/);
  });
});

describe('doctor', () => {
  it('fails for a chosen harness without the hook, once another has it', async () => {
    const dev = developer(env.agent, { 'capstan.yaml': 'harnesses: [claude-code, cursor]' });
    expect(await guardOf(dev)).toMatch(/^0: note It is not wired into claude-code, cursor/);
    await dev.run('hooks', 'install', ...CLAUDE);
    expect(await guardOf(dev)).toMatch(/^1: problem It is not wired into cursor/);
  });

  it("asks a clone's user to install, and then says when the hook fired", async () => {
    const origin = developer(env.agent);
    await origin.run('hooks', 'install', ...CLAUDE);
    const dev = developer(env.agent, { '.claude/settings.json': origin.read('.claude/settings.json') });
    expect(await guardOf(dev)).toMatch(/^1: .*in a subfolder. Run "capstan hooks install"/);
    await dev.run('hooks', 'install');
    expect(await guardOf(dev)).toMatch(/^0: .*never fired/);
    await dev.denialOf('Bash', { command: 'ls' });
    const [, time] = /last fired here at (\S+)\./.exec(await guardOf(dev))!;
    expect(Date.now() - Date.parse(time!)).toBeLessThan(60_000);
  });
});

describe('the starter policy', () => {
  async function newServer() {
    const { token, client } = await stack.newWorkspace();
    const sets = async () =>
      (await collect(client.policySets()))
        .filter(({ version }) => version > 0)
        .map(({ name, version }) => `${name}@${version}`)
        .sort();
    return { client, sets, admin: developer(stack.cliEnv(token), { 'CLAUDE.md': '' }) };
  }

  it('is pushed only when an admin asks, and doctor fails until then', async () => {
    const { client, sets, admin } = await newServer();
    const agent = developer(stack.cliEnv((await client.createKey({ subject: 'ada', roles: ['agent'] })).token));
    expect((await agent.run('hooks', 'install', ...CLAUDE)).notes.join()).toContain('Ask an admin');
    expect((await agent.run('hooks', 'install', '--starter-policy')).code).not.toBe(0);
    expect((await admin.run('hooks', 'install')).notes.join()).toContain('--starter-policy');
    expect([await sets(), await guardOf(agent)]).toEqual([[], expect.stringMatching(/^1: .*problem No policy/)]);

    for (let run = 0; run < 2; run++) await admin.run('hooks', 'install', '--starter-policy');
    expect([await sets(), await guardOf(agent)]).toEqual([['default@1'], expect.stringMatching(/^0/)]);
    expect(await agent.denialOf('Bash', { command: 'ls' })).toBeUndefined();
  });

  it.each([
    [forbid('a', 'run_command', 'context.command == "x"'), ['default@1', 'starter@1']],
    ['permit (principal == Client::"ada", action, resource);', ['default@1']],
  ])('neither replaces nor widens %s', async (text, expected) => {
    const { client, sets, admin } = await newServer();
    await client.pushPolicies('default', text);
    await admin.run('hooks', 'install', '--starter-policy');
    expect(await sets()).toEqual(expected);
  });

  it.skipIf(process.platform !== 'linux' || !findProgram('script')).each([
    ['y', ['default@1']],
    ['', []],
  ])('is offered on a terminal, where the answer is %j', async (answer, expected) => {
    const { sets, admin } = await newServer();
    const args = ['-qec', `"${process.execPath}" "${CLI}" hooks install`, '/dev/null'];
    const { stdout } = await launch('script', args, { cwd: admin.project, env: admin.env, input: `${answer}\n` }).ended;
    expect([stdout, await sets()]).toEqual([expect.stringContaining('Push it? [y/N]'), expected]);
  });
});

describe('--managed', () => {
  const run = (change: string, root: string, ...flags: string[]) =>
    developer(env.admin).run('hooks', change, '--managed', '--root', root, ...flags);
  const CLAUDE_FILE = 'etc/claude-code/managed-settings.json';

  it('writes files that any machine can use, once, and takes them all out', async () => {
    const root = join(makeFolder(), 'new');
    const words = [process.execPath, CLI, 'hooks', 'install', '--managed', '--root', root];
    await launch('sh', ['-c', 'umask 077; exec "$@"', 'sh', ...words], { env: developer(env.admin).env }).ended;
    const files = snapshotOf(root);
    for (const path of Object.keys(files))
      expect([path, statSync(join(root, path)).mode & 0o777]).toEqual([path, path.endsWith('/') ? 0o755 : 0o644]);
    for (const local of [env.admin.CAPSTAN_TOKEN, root, process.execPath, packagePath()])
      expect(JSON.stringify(files)).not.toContain(local);
    expect(await run('install', root)).toMatchObject({ wrote: [], harnesses: { length: 7 } });
    expect((await run('remove', root, '--harness', 'codex')).harnesses).toHaveLength(6);
    await run('remove', root);
    expect(Object.keys(snapshotOf(root))).toEqual(['etc/']);
  });

  it("keeps the admin's settings, and restores those that it replaced", async () => {
    const claude = '{\n  // ours\n  "disableAllHooks": true,\n  "allowedMcpServers": [{ "serverName": "ours" }]\n}\n';
    const codex = '# ours\nallowed_sandbox_modes = ["read-only"]\n[features]\nhooks = false\nplugins = false\n';
    const root = makeFolder({ [CLAUDE_FILE]: claude, 'etc/codex/requirements.toml': codex });
    const requirements = () => toml.parse(textAt(root, 'etc/codex/requirements.toml'));
    const { notes } = await run('install', root);
    expect(notes.join()).toMatch(
      /replaced your disableAllHooks.*kept what you had in allowedMcpServers.*lost its comments/,
    );
    expect(requirements()).toMatchObject({
      allowed_sandbox_modes: ['read-only'],
      features: { hooks: true, plugins: false },
    });
    expect(textAt(root, 'etc/codex/requirements.toml.before-capstan')).toBe(codex);
    await run('install', root, '--no-sandbox');
    expect(textAt(root, CLAUDE_FILE)).not.toContain('sandbox');
    await run('remove', root);
    expect([textAt(root, CLAUDE_FILE), requirements()]).toEqual([claude, toml.parse(codex)]);
  });

  it('denies no more than policy does, says what it left out, and follows a change', async () => {
    const root = makeFolder();
    const denied = (): string[] => JSON.parse(textAt(root, CLAUDE_FILE)).permissions.deny.toSorted();
    const { notes } = await run('install', root, ...CLAUDE);
    const own = ['Bash(*nope*)', 'Read(//**/*.pem)', 'Read(//srv/keys/**)'];
    expect(denied().filter((rule) => !rule.includes('~'))).toEqual(own);
    expect(denied()).toContain('Read(~/.aws/credentials)');
    expect(notes.find((note: string) => note.includes('cannot express'))).toMatch(
      /(?=.*only-the-folder)(?=.*brackets)/,
    );
    await stack.admin.setModes({ rules: { 'secrets.credential-store': 'observe' } });
    await run('install', root, ...CLAUDE);
    expect(denied()).toEqual(own);
  });

  it('points harnesses at one model proxy for each provider, until it is run without', async () => {
    const root = makeFolder();
    for (const name of ['one', 'two']) await stack.admin.setModelProxy(name, { provider: 'anthropic', key: 'made-up' });
    expect(JSON.stringify(await run('install', root, '--model-proxy', 'one', 'two'))).toContain('Name one of them');
    expect((await run('install', root, '--model-proxy', 'missing')).code).not.toBe(0);
    expect(snapshotOf(root)).toEqual({});
    const { notes } = await run('install', root, '--model-proxy', 'one');
    expect(notes.join()).toMatch(/(?=.*codex: It uses no model proxy)(?=.*cursor: It cannot be pointed)/);
    expect(textAt(root, CLAUDE_FILE)).toContain('/llm/one');
    await run('install', root);
    expect(JSON.stringify(snapshotOf(root))).not.toMatch(/\/llm\/|profile\.d\/capstan/);
  });

  it('writes the paths of macOS', async () => {
    const root = makeFolder();
    await run('install', root, '--platform', 'macos');
    const folder = 'Library/Application Support/opencode';
    const [plugin] = JSON.parse(textAt(root, folder, 'opencode.json')).plugin;
    expect(existsSync(join(root, decodeURI(new URL(plugin).pathname)))).toBe(true);
    await run('remove', root);
    expect(Object.keys(snapshotOf(root)).sort()).toEqual(['Library/', 'etc/']);
  });

  it('changes nothing on bad input', async () => {
    const root = makeFolder({ 'etc/gemini-cli/settings.json': '{ broken' });
    const before = snapshotOf(root);
    const failure = async (dev: Developer, ...args: string[]) =>
      (await dev.start(['hooks', 'install', ...args]).ended).stderr;
    const [admin, managed] = [developer(env.admin), ['--managed', '--root', root]];
    expect(await failure(admin, ...managed)).toMatch(/Cannot edit .*settings.json/);
    expect(await failure(admin, ...managed, '--harness', 'antigravity')).toContain('no admin-level settings');
    expect(await failure(admin, ...managed, '--path', 'bin')).toContain('absolute folders');
    expect(await failure(admin, '--root', root)).toContain('need --managed');
    expect(await failure(developer(env.agent), ...managed)).toContain('auditor');
    expect(snapshotOf(root)).toEqual(before);
  });
});
