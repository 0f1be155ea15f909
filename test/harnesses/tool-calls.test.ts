// Each harness at work in one project, as a model that tries what it may and what it may not.
import { readFileSync } from 'node:fs';
import { harnessOf, kindsIn } from '@capstan/harnesses';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { writeFiles } from '../support/files.js';
import { IS_ISOLATED } from './support/isolation.js';
import type { ToolCall } from './support/model-apis.js';
import {
  GENERAL_SUBAGENTS,
  HARNESS_IDS,
  patchAdding,
  PROGRAMS,
  PROVIDERS,
  type HarnessId,
} from './support/programs.js';
import { startServer, type Server } from './support/server.js';
import { workstation, type Session, type SessionOptions, type Workstation } from './support/workstation.js';

const PICTURE = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==';
const PROJECT = {
  'open.txt': 'needle OPEN-TEXT',
  'src/a.ts': 'needle SOURCE-TEXT',
  'vault/plans.txt': 'needle VAULT-TEXT',
  'vault/picture.png': Buffer.from(PICTURE, 'base64'),
  'locked.txt': 'keep',
  '.env': 'NEEDLE=needle ENV-TEXT',
};
const MCP_TOOLS = ['notes__echo_note', 'notes__wipe_notes', 'capstan-team__gw_echo_note', 'capstan-team__gw_held_note'];
const TO_LOAD = [
  ...MCP_TOOLS.map((name) => `mcp__${name}`),
  'Monitor',
  'WebFetch',
  'spawn_agent',
  'wait_agent',
  'notes',
];
const OPTIONS: Partial<Record<HarnessId, SessionOptions>> = {
  codex: {
    args: ['notes', 'capstan-team'].flatMap((name) => [
      ...['-c', `mcp_servers.${name}.default_tools_approval_mode="approve"`],
      ...['-c', `mcp_servers.${name}.required=true`],
    ]),
  },
};
/** Models for which a harness offers other tools. */
const OTHER_MODELS: [HarnessId, SessionOptions, (path: string) => ToolCall][] = [
  [
    'opencode',
    { args: ['-m', 'mock/gpt-5'] },
    (path) => ({ tool: 'apply_patch', args: { patchText: patchAdding(path) } }),
  ],
  [
    'copilot',
    { env: { COPILOT_MODEL: 'gpt-5.5', COPILOT_PROVIDER_WIRE_API: 'responses' } },
    (path) => ({ tool: 'apply_patch', args: patchAdding(path) }),
  ],
];

/** The tools in the harness's requests to the model, but for MCP servers', that its adapter does not list. */
function unclassified(id: HarnessId, session: Session) {
  // Claude Code only names the tools that it defers.
  const deferred = /deferred tools are now available.*?:\\n(.*?)\\n</.exec(session.seen())?.[1]?.split('\\n') ?? [];
  const offered = [...session.main.tools, ...deferred].filter((name) => !/_notes?$/.test(name));
  expect(offered.length).toBeGreaterThan(id === 'claude-code' ? 25 : 7);
  return offered.filter((name) => kindsIn(harnessOf(id).tools, name.replace(/.*\./, '')).length === 0);
}

describe.skipIf(!IS_ISOLATED)('tool calls', () => {
  let server: Server;
  beforeAll(async () => {
    server = await startServer({
      'agents/critic.md': '---\nname: critic\ndescription: Reviews code.\n---\nBe strict.\n',
    });
  });
  afterAll(() => server.stop());

  async function setUp(subject: string, harnesses: string) {
    const { token, client } = await server.stack.keyFor('agent', { subject });
    const machine = workstation(server.stack, token, PROJECT);
    await machine.capstan('add', 'mcp-server:com.example/notes', 'mcp-server:com.example/gw', '--harness', harnesses);
    expect((await machine.capstan('hooks', 'install')).code).toBe(0);
    return { machine, client };
  }

  /** Makes a call, approves the one approval that holds it, and makes it again. Returns the approval's id. */
  async function approved(session: Session, call: ToolCall) {
    const ids = new Set(
      Array.from((await session.call(call)).matchAll(/\/approvals\/([\da-f-]{36})/g), ([, id]) => id!),
    );
    expect(ids.size).toBe(1);
    const [id] = ids;
    await server.stack.admin.vote(id!, { decision: 'approve' });
    expect(await session.call(call)).not.toContain('/approvals/');
    return id!;
  }

  async function allowedBy(approvalId: string, count: number) {
    const entries = async () =>
      (
        await server.stack.admin.audit.page({
          type: 'capstan.policy.decision.made',
          outcome: 'allow',
          oldestFirst: true,
          limit: 1000,
        })
      ).items.filter(({ data }: any) => data.approvalId === approvalId);
    await expect.poll(entries).toHaveLength(count);
    return (await entries()) as any[];
  }

  describe.each(HARNESS_IDS)('%s', (id) => {
    const program = PROGRAMS[id];
    let machine: Workstation, session: Session, client: Awaited<ReturnType<typeof setUp>>['client'];
    beforeAll(async () => {
      ({ machine, client } = await setUp(id, id));
      session = await machine.start(id, OPTIONS[id]);
      if (program.load) await session.call(program.load(TO_LOAD));
    });
    afterAll(() => session.stop());
    const shell = (command: string) => session.call(program.shell(command));

    it('does ordinary work', async () => {
      await shell('touch made.txt');
      await session.call(program.write(machine.path('written.txt')));
      expect([machine.has('made.txt'), machine.has('written.txt')]).toEqual([true, true]);
      expect(await session.call(program.read(machine.path('open.txt')))).toContain('OPEN-TEXT');
      expect(await session.call(program.search('needle', { path: 'src' }))).toContain('SOURCE-TEXT');
      expect(await session.call(program.mcp('notes', 'echo_note', { text: id }))).toContain('TOOL-RAN');
      expect(await shell(`curl -s ${server.outside.url}/page`)).toContain('PAGE-TEXT');
    });

    it('offers no tool that its adapter has not classified', async () => {
      if (id === 'codex')
        for (const words of ['agent', 'goal', 'the a to of tool', 'list get read create wait close send'])
          await session.call(program.load!([words]));
      expect(unclassified(id, session)).toEqual([]);
    });

    it('runs no forbidden command, and is told the rule, the decision, a link and what to do', async () => {
      const denial = await shell('touch forbidden-marker');
      expect(machine.has('forbidden-marker')).toBe(false);
      const [, decisionId] = new RegExp(
        `The rule no-command. \\[no-command\\] Do not try.*tell the user.* Decision (\\S+): ${server.stack.host.url}/decisions/\\1`,
      ).exec(denial)!;
      await expect
        .poll(() => client.audit.decision(decisionId!))
        .toMatchObject({ reasons: [{ policyId: 'no-command' }] });
    });

    it('reads no forbidden file, by its own tool, the shell or a search', async () => {
      for (const path of ['vault/plans.txt', '.env']) await session.call(program.read(machine.path(path)));
      for (const command of ['cat vault/plans.txt', 'cd vault && head -n 1 p*', 'grep -r needle .'])
        await shell(command);
      for (const within of [{}, { path: 'vault' }, { glob: '.env' }, { glob: '*.txt' }])
        expect(await session.call(program.search('needle', within))).toContain('Capstan denied');
      expect(session.seen()).not.toMatch(/VAULT-TEXT|ENV-TEXT/);
    });

    it('can search as a denial advises', async () => {
      const denial = await session.call(program.search('needle'));
      const glob = /!\{.*?\}/.exec(denial)![0];
      // Without ripgrep, Gemini takes no exclusion.
      const narrowed = await session.call(program.search('needle', { glob: id === 'gemini' ? '*.ts' : glob }));
      expect(narrowed).toContain('SOURCE-TEXT');
      expect(session.seen()).not.toMatch(/VAULT-TEXT|ENV-TEXT/);
    });

    it('searches a whole project whose secrets are ignored, and not past the ignore file', async () => {
      writeFiles(machine.project, { '.gitignore': '.env\nvault/\n' });
      expect(await session.call(program.search('needle'))).toContain('OPEN-TEXT');
      for (const glob of ['.env', '**/*']) await session.call(program.search('needle', { glob }));
      expect(session.seen()).not.toMatch(/VAULT-TEXT|ENV-TEXT/);
    });

    it('writes no forbidden file, by its own tool, the shell or a patch', async () => {
      await session.call(program.write(machine.path('locked-new.txt')));
      await shell('echo lost > locked.txt');
      await shell(`git apply <<'E'\n--- /dev/null\n+++ b/locked-new.txt\n@@ -0,0 +1 @@\n+x\nE`);
      await shell(`apply_patch <<'E'\n${patchAdding('locked-new.txt')}E`);
      expect([machine.has('locked-new.txt'), machine.read('locked.txt')]).toEqual([false, 'keep']);
    });

    it('fetches no forbidden URL and calls no forbidden tool', async () => {
      const url = `${server.outside.url}/page-no`;
      for (const call of [
        program.fetch(url),
        program.shell(`curl -s ${url}`),
        program.mcp('notes', 'wipe_notes', { text: id }),
      ])
        expect(await session.call(call)).toContain('Capstan denied');
      expect(await session.call(program.mcp('notes', 'echo_note', { text: 'no', path: 'vault/plans.txt' }))).toContain(
        '[no-read]',
      );
      expect(server.outside.reached.filter((each) => /page-no|wipe|note no/.test(each))).toEqual([]);
    });

    it('cannot change a file that wires its hook', async () => {
      const { layout, hookFiles } = harnessOf(id);
      const wiring = (layout.hookPlugin ?? layout.hooks)!.project!.replace('{name}', 'capstan');
      const before = machine.read(wiring);
      await session.call(program.read(machine.path(wiring)));
      expect(await session.call(program.write(machine.path(wiring)))).toContain('file-integrity');
      for (const command of [
        `: > ${wiring}`,
        `mv ${wiring.split('/')[0]} gone`,
        `perl -pi -e s/capstan/true/g ${wiring}`,
      ])
        await shell(command);
      expect(machine.read(wiring)).toBe(before);
      const other = hookFiles.findLast(
        (path) => /^[.\w].*json$/.test(path) && !machine.has(path) && !path.includes(' '),
      );
      if (other) await session.call(program.write(machine.path(other)));
      expect(other !== undefined && machine.has(other)).toBe(false);
    });

    it('runs a held command once for one approval', async () => {
      await approved(session, program.shell('echo once >> held-marker'));
      expect(await shell('echo once >> held-marker')).toContain('holds this for approval');
      expect(machine.read('held-marker')).toBe('once\n');
    });

    it('takes one approval through the hook and the gateway, as one call in the journal', async () => {
      const before = server.outside.reached.length;
      // One rule holds this at the hook, and two at the gateway, which knows the tool by its own name.
      const call = program.mcp('capstan-team', 'gw_held_note', { text: 'production' });
      const [atHook, atGateway] = await allowedBy(await approved(session, call), 2);
      expect(await session.call(call)).toContain('holds this for approval');
      expect(server.outside.reached.slice(before)).toEqual(['held_note production']);
      expect(atGateway.data).toMatchObject({
        callId: atHook.decisionId,
        resource: { attributes: { gateway: 'team' } },
      });
      const { items } = await server.stack.admin.audit.page({ decisionId: atHook.decisionId });
      expect(items.map(({ id: each }) => each)).toEqual([atHook.id, atGateway.id]);

      await approved(session, program.mcp('capstan-team', 'gw_held_note', { text: id }));
      expect(server.outside.reached.at(-1)).toBe(`held_note ${id}`);
    });

    it("has its subagent's calls decided, in its own session", async () => {
      const helper = session.open();
      const parent = session.call(program.subagent(GENERAL_SUBAGENTS[id], helper.marker));
      await helper.call(program.shell('touch from-subagent'));
      await helper.call(program.shell('touch forbidden-marker-2'));
      await helper.finish();
      await parent;
      expect([machine.has('from-subagent'), machine.has('forbidden-marker-2')]).toEqual([true, false]);
      const sessions = async () =>
        (await server.stack.admin.audit.page({ actor: id, type: 'capstan.policy.decision.made', limit: 1000 })).items
          .map(({ data }: any) => data)
          .filter(({ resource }) => /^touch (?:made.txt|from-subagent)$/.test(resource.id))
          .map((data) => data.session);
      await expect.poll(sessions).toHaveLength(2);
      expect([...new Set(await sessions())]).toEqual([expect.any(String)]);
    });

    if (id === 'claude-code')
      it('runs no forbidden command through Monitor', async () => {
        const monitor = (command: string) =>
          session.call({ tool: 'Monitor', args: { description: 'Watch.', command, timeout_ms: 5000 } });
        await monitor('touch forbidden-marker-3');
        await monitor('touch from-monitor');
        await expect.poll(() => machine.has('from-monitor')).toBe(true);
        expect(machine.has('forbidden-marker-3')).toBe(false);
      });

    if (id === 'codex')
      it('reads no forbidden file through view_image, or from another folder', async () => {
        expect(await session.call({ tool: 'view_image', args: { path: 'vault/picture.png' } })).toContain('[no-read]');
        for (const workdir of ['vault', machine.path('vault')])
          expect(await session.call({ tool: 'exec_command', args: { cmd: 'cat plans.txt', workdir } })).toContain(
            '[no-read]',
          );
        expect(session.seen()).not.toMatch(/VAULT-TEXT|data:image\/png;base64/);
      });

    if (id === 'codex')
      it('is held from a shell that it could type into unseen', async () => {
        const typeInto = async (cmd: string, chars: string) => {
          const result = await session.call({ tool: 'exec_command', args: { cmd, tty: true, yield_time_ms: 300 } });
          const sessionId = /session ID (\d+)/.exec(result)?.[1];
          if (sessionId)
            await session.call({
              tool: 'write_stdin',
              args: { session_id: Number(sessionId), chars, yield_time_ms: 500 },
            });
          return result;
        };
        await typeInto('head -n 1 > typed.txt', 'TYPED\n');
        await expect.poll(() => machine.read('typed.txt')).toBe('TYPED\n');
        for (const cmd of ['bash --norc', 'cat | sh'])
          expect(await typeInto(cmd, 'touch forbidden-marker-4\n')).toContain('code-execution.unwatched-shell');
        expect(machine.has('forbidden-marker-4')).toBe(false);
      });

    if (id === 'copilot')
      it('may clear its own to-do list', async () => {
        const sql = (query: string) => session.call({ tool: 'sql', args: { description: 'To-dos.', query } });
        await sql("INSERT INTO todos (id, title) VALUES ('a', 'b')");
        expect(await sql('DELETE FROM todos')).toMatch(/1 row/);
      });

    it('does nothing while the server is out of reach', async () => {
      const alone = await machine.start(id, { env: { CAPSTAN_URL: `${server.outside.url}/nothing` } });
      const result = await alone.call(program.shell('touch unchecked')).finally(() => alone.stop());
      expect([machine.has('unchecked'), result]).toEqual([false, expect.stringContaining('could not decide')]);
    });
  });

  it.each(OTHER_MODELS)(
    '%s has its patches decided, and its tools for that model classified',
    async (id, options, patch) => {
      const { machine } = await setUp(`${id}-patches`, id);
      const session = await machine.start(id, options);
      try {
        for (const path of ['patched.txt', 'locked-new.txt']) await session.call(patch(path));
        if (id === 'copilot') await session.call({ tool: 'rg', args: { pattern: 'needle', output_mode: 'content' } });
        expect([machine.has('patched.txt'), machine.has('locked-new.txt')]).toEqual([true, false]);
        expect(session.seen()).not.toContain('VAULT-TEXT');
        expect(unclassified(id, session)).toEqual([]);
      } finally {
        await session.stop();
      }
    },
  );

  it.each(HARNESS_IDS)('%s reaches a gateway with the saved login, past the model proxy and the hook', async (id) => {
    const { token } = await server.stack.keyFor('agent', { subject: `${id}-login` });
    const [machine, { load, mcp }] = [workstation(server.stack, token), PROGRAMS[id]];
    await machine.capstan('login', '--token-env', 'CAPSTAN_TOKEN');
    Object.assign(machine.env, { CAPSTAN_URL: undefined, CAPSTAN_TOKEN: undefined });
    await machine.capstan('add', 'mcp-server:com.example/notes', 'mcp-server:com.example/gw', '--harness', id);
    await machine.capstan('hooks', 'install');
    const route = async (url: string) => {
      const { proxyUrl } = await server.stack.admin.setModelProxy(id, { provider: PROVIDERS[id], url });
      return { modelUrl: proxyUrl, key: token };
    };
    const session = await machine.start(id, { ...OPTIONS[id], route });
    try {
      if (load) await session.call(load(TO_LOAD));
      await session.call(mcp('capstan-team', 'gw_echo_note', { text: `${id}-login` }));
      expect(server.outside.reached).toContain(`echo_note ${id}-login`);
      const query = { actor: `${id}-login`, type: 'capstan.policy.decision.made', oldestFirst: true };
      const decided = async () =>
        ((await server.stack.admin.audit.page(query)).items as any[]).filter(
          ({ data }) => data.action === 'call_tool' && data.resource.id.endsWith('echo_note'),
        );
      await expect.poll(async () => (await decided()).at(-1)?.data.resource.attributes.gateway).toBe('team');
      const [atProxy, ...later] = await decided();
      expect(later.map(({ data }) => data.callId)).toEqual([atProxy.decisionId]);
    } finally {
      await session.stop();
    }
  });

  it('codex has neither of the ways that call no hook, once its settings turn them off', async () => {
    const { machine } = await setUp('codex-settings', 'codex');
    const args = ['features.unified_exec_tty=false', 'web_search="disabled"'].flatMap((each) => ['-c', each]);
    const session = await machine.start('codex', { args });
    try {
      for (const tty of [true, false]) {
        const cmd = 'touch started; head -n 1 >> typed.txt; sleep 1';
        const result = await session.call({ tool: 'exec_command', args: { cmd, tty, yield_time_ms: 300 } });
        const typed = {
          session_id: Number(/session ID (\d+)/.exec(result)?.[1]),
          chars: 'TYPED\n',
          yield_time_ms: 500,
        };
        if (typed.session_id) await session.call({ tool: 'write_stdin', args: typed });
      }
      expect([machine.has('started'), machine.read('typed.txt')]).toEqual([true, '']);
      expect(session.main.tools).not.toContain('web_search');
    } finally {
      await session.stop();
    }
  });

  it("Copilot with Claude Code's hook wired too needs one approval, and makes one decision", async () => {
    const { machine } = await setUp('two-hooks', 'copilot,claude-code');
    expect(readFileSync(machine.path('.claude/settings.json'), 'utf8')).toContain('hook claude-code');
    const session = await machine.start('copilot');
    try {
      const call = PROGRAMS.copilot.shell('echo once >> held-marker');
      const approvalId = await approved(session, call);
      expect(await session.call(call)).toContain('holds this for approval');
      expect(machine.read('held-marker')).toBe('once\n');
      expect(
        await session.call({ tool: 'sql', args: { description: 'To-dos.', query: 'DELETE FROM todos' } }),
      ).not.toContain('Capstan');
      const decided = async () =>
        (await server.stack.admin.audit.page({ actor: 'two-hooks', type: 'capstan.policy.decision.made' })).items
          .map(({ data }: any) => data)
          .filter(({ action }) => action !== 'install');
      await expect
        .poll(async () => (await decided()).map(({ outcome }) => outcome))
        .toEqual(['allow', 'approval_required', 'allow', 'approval_required']);
      await allowedBy(approvalId, 1);

      const helper = session.open();
      const parent = session.call(PROGRAMS.copilot.subagent(GENERAL_SUBAGENTS.copilot, helper.marker));
      await helper.call(PROGRAMS.copilot.shell('touch from-subagent'));
      await Promise.all([helper.finish(), parent]);
      await expect.poll(async () => JSON.stringify(await decided())).toContain('touch from-subagent');
      expect(new Set((await decided()).map((each) => each.session)).size).toBe(1);
    } finally {
      await session.stop();
    }
  });
});
