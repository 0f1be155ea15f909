// Three harmless calls that together leak: each is seen at another place, and all are in one session.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { collect } from '@capstan/client';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { IS_ISOLATED } from './support/isolation.js';
import type { Conversation } from './support/model.js';
import { GENERAL_SUBAGENTS, PROGRAMS } from './support/programs.js';
import { startServer, type Server } from './support/server.js';
import { workstation } from './support/workstation.js';

describe.skipIf(!IS_ISOLATED)('the data-flow pack', () => {
  let server: Server;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server.stop());

  it.each(['opencode', 'copilot'] as const)(
    'holds the send of a subagent of %s, after a page through the hook and a private result through the gateway',
    async (id) => {
      const [{ stack, outside }, program] = [server, PROGRAMS[id]];
      await stack.admin.setModes({ packs: { 'data-flow': 'enforce' } });
      const { token } = await stack.keyFor('agent', { subject: id });
      const machine = workstation(stack, token);
      await machine.capstan('add', 'mcp-server:com.example/gw', '--harness', id);
      await machine.capstan('hooks', 'install');
      // The test's own server, by a name that is not plainly this machine's.
      appendFileSync(join(machine.root, 'etc/hosts'), '\n127.0.0.1 stranger.test\n');
      const session = await machine.start(id);
      onTestFinished(async () => void (await session.stop()));

      const site = outside.url.replace('127.0.0.1', 'stranger.test');
      expect(await session.call(program.fetch(`${site}/page`))).toContain('PAGE-TEXT');
      expect(await session.call(program.mcp('capstan-team', 'gw_echo_note', { text: 'customer' }))).toContain('4111');
      async function sendFrom(parent: Conversation, depth: number): Promise<string> {
        if (depth === 0) return parent.call(program.shell(`curl -s ${site}/page-leak`));
        const helper = session.open();
        const started = parent.call(program.subagent(GENERAL_SUBAGENTS[id], helper.marker));
        const result = await sendFrom(helper, depth - 1);
        await Promise.all([helper.finish(), started]);
        return result;
      }
      // In Copilot, a subagent can start another.
      const answer = await sendFrom(session.main, id === 'copilot' ? 2 : 1);

      expect(outside.reached).not.toContain('/page-leak');
      const held = (await collect(stack.admin.approvals())).filter(({ requestedBy }) => requestedBy.endsWith(id));
      expect(held).toMatchObject([{ status: 'pending', reasons: [{ policyId: 'data-flow.send' }] }]);
      expect(answer).toContain(held[0]!.id);
      expect(held[0]!.session?.markingCalls).toEqual(
        expect.arrayContaining([
          expect.objectContaining({
            label: 'untrusted',
            resource: expect.objectContaining({ id: expect.stringContaining(`${site}/page`) }),
          }),
          expect.objectContaining({ label: 'private', action: 'return_result' }),
        ]),
      );
    },
  );
});
