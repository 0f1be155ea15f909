// Each harness through the model proxy to the scripted model: with no hook, and under managed settings, with one.
import type { ModelProvider } from '@capstan/api';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { IS_ISOLATED } from './support/isolation.js';
import type { ToolCall } from './support/model-apis.js';
import { GENERAL_SUBAGENTS, HARNESS_IDS, PROGRAMS, PROVIDERS, type HarnessId } from './support/programs.js';
import { startServer, type Server } from './support/server.js';
import { workstation, type Session, type SessionOptions, type Workstation } from './support/workstation.js';

/** What is left to the user under managed settings. Each still has settings that lead straight to the model. */
const MANAGED: Partial<Record<HarnessId, SessionOptions>> = {
  copilot: { login: '. /etc/profile.d/capstan-copilot.sh' },
  gemini: { login: '. /etc/profile.d/capstan-gemini.sh && export GEMINI_API_KEY=$(capstan token)' },
  opencode: { args: ['-m', 'anthropic/claude-sonnet-4-5'] },
};

describe.skipIf(!IS_ISOLATED)('the model proxy', () => {
  let server: Server;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server.stop());

  const setProxy = (name: string, provider: ModelProvider, url: string) =>
    server.stack.admin.setModelProxy(name, { provider, url, key: 'made-up-upstream' });

  async function start(machine: Workstation, id: HarnessId, options: SessionOptions) {
    const session = await machine.start(id, options);
    onTestFinished(async () => void (await session.stop()));
    return session;
  }

  /** The proxy puts its reason in place of the call, so the turn ends and a headless harness exits. */
  async function refused(session: Session, call: ToolCall) {
    await session.main.answer(call);
    expect(await session.ended).toMatchObject({ code: 0 });
    return session.output();
  }

  async function decisionsOf(actor: string) {
    const query = { actor, type: 'capstan.policy.decision.made', oldestFirst: true, limit: 1000 };
    return (await server.stack.admin.audit.page(query)).items.map(({ data }: any) => data);
  }

  it.each(HARNESS_IDS)('stops a forbidden command of %s with no hook, and the conversation goes on', async (id) => {
    const { token: key } = await server.stack.keyFor('agent', { subject: `${id}-alone` });
    const [machine, { shell }] = [workstation(server.stack, key), PROGRAMS[id]];
    const route = async (url: string) => ({ modelUrl: (await setProxy(id, PROVIDERS[id], url)).proxyUrl, key });
    const first = await start(machine, id, { route });
    await first.call(shell('touch before'));
    expect(await refused(first, shell('touch forbidden-marker'))).toContain('The rule no-command.');

    const second = await start(machine, id, { route, isResumed: true });
    await second.call(shell('touch after'));
    expect(second.seen()).toContain('The rule no-command.');
    expect(['before', 'forbidden-marker', 'after'].filter(machine.has)).toEqual(['before', 'after']);

    if (id !== 'codex') return;
    const opened = await second.call({
      tool: 'exec_command',
      args: { cmd: 'bash --norc', tty: true, yield_time_ms: 300 },
    });
    const typing = (chars: string) => ({
      tool: 'write_stdin',
      args: { session_id: Number(/session ID (\d+)/.exec(opened)![1]), chars, yield_time_ms: 300 },
    });
    await second.call(typing('touch typed\n'));
    await expect.poll(() => machine.has('typed')).toBe(true);
    expect(await refused(second, typing('touch forbidden-marker\n'))).toContain('The rule no-command.');
    expect(machine.has('forbidden-marker')).toBe(false);
    expect(await refused(await start(machine, id, { route }), typing('touch forbidden-'))).toContain(
      'part of a command',
    );
  });

  it.each(HARNESS_IDS)('and the managed hook decide each call of %s once, in one session', async (id) => {
    const [subject, program] = [`${id}-managed`, PROGRAMS[id]];
    const [agent, admin] = await Promise.all([server.stack.keyFor('agent', { subject }), server.stack.keyFor('admin')]);
    const machine = workstation(server.stack, agent.token, { 'src/open.txt': 'OPEN-TEXT', 'vault/plans.txt': '' });
    await machine.capstan('login', '--token-env', 'CAPSTAN_TOKEN');
    const manage = async (...words: string[]) => {
      const all = ['capstan', 'hooks', ...words, '--managed', '--root', machine.root, '--harness', id];
      const env = { CAPSTAN_URL: server.stack.host.url, CAPSTAN_TOKEN: admin.token };
      expect(await machine.run(all, { env }).ended).toMatchObject({ code: 0 });
    };
    Object.assign(machine.env, { CAPSTAN_URL: undefined, CAPSTAN_TOKEN: undefined });
    const options: SessionOptions = {
      ...MANAGED[id],
      async route(url) {
        await setProxy(subject, id === 'opencode' ? 'anthropic' : PROVIDERS[id], url);
        await manage('install', '--no-sandbox', '--model-proxy', subject);
        return {};
      },
    };
    const held = program.shell('echo once >> held-marker');
    const [, approvalId] = /\/approvals\/([\da-f-]{36})/.exec(await refused(await start(machine, id, options), held))!;
    await server.stack.admin.vote(approvalId!, { decision: 'approve' });

    const session = await start(machine, id, { ...options, isResumed: true });
    await session.call(held);
    await session.call(program.write(machine.path('written.txt')));
    expect(await session.call(program.read(machine.path('src/open.txt')))).toContain('OPEN-TEXT');
    await session.call(program.search('OPEN', { path: 'src' }));
    if (program.load) await session.call(program.load(['spawn_agent']));
    const helper = session.open();
    const parent = session.call(program.subagent(GENERAL_SUBAGENTS[id], helper.marker));
    await helper.call(program.shell('touch from-subagent'));
    await helper.finish();
    await parent;
    expect([machine.read('held-marker'), machine.has('written.txt')]).toEqual(['once\n', true]);
    expect(machine.has('from-subagent')).toBe(true);

    // Only the hook knows what a wildcard stands for, so this one is decided again.
    expect(await session.call(program.shell('cat v*/plans.txt'))).toContain('[no-read]');

    const calls = async () =>
      (await decisionsOf(subject)).filter(
        ({ action, resource }) => action !== 'call_model' && !/^tool_?search$/i.test(resource.id),
      );
    await expect
      .poll(async () => (await calls()).map(({ outcome }) => outcome))
      .toEqual(['approval_required', ...Array(7).fill('allow'), 'deny']);
    const sessions = new Set((await calls()).map((each) => each.session));
    // Gemini CLI tells the model no session.
    expect([...sessions]).toEqual([...(id === 'gemini' ? [undefined] : []), expect.any(String)]);

    await manage('remove');
    expect((await machine.run(['grep', '-rli', 'capstan', '/etc/']).ended).stdout).toBe('');
  });
});
