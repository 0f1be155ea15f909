// The data-flow pack, enforced, on scripted sessions. No call in them is run.
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Guards, HookReply, SignedBundle, type Decision } from '@capstan/api';
import { actionsOf, harnessOf, kindsIn } from '@capstan/harnesses';
import { packagePath } from '@capstan/locations';
import { PACKS } from '@capstan/policy-evaluator';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
/* eslint-disable @nx/enforce-module-boundaries -- A process for each of these hundreds of calls would take a minute. */
import { lookUp } from '../../apps/cli/src/hook/files/look-up.js';
import { withLinkTargets } from '../../apps/cli/src/hook/files/links.js';
/* eslint-enable @nx/enforce-module-boundaries */
import { developer } from '../support/developer.js';
import { PERMIT_ALL } from '../support/requests.js';
import { openWorkspace, type Stack } from '../support/stack.js';

type Call = Record<string, Record<string, unknown>> & { result?: string };

const fixture = (name: string) => parse(readFileSync(packagePath(`test/fixtures/data-flow/${name}.yaml`), 'utf8'));
const guards = Guards.parse(fixture('guards'));
const { tools } = harnessOf('claude-code');

let stack: Stack;
let agent: Awaited<ReturnType<Stack['keyFor']>>;
let dev: ReturnType<typeof developer>;
beforeAll(async () => {
  stack = await openWorkspace();
  agent = await stack.keyFor('agent', { subject: 'ada' });
  dev = developer(stack.cliEnv(agent.token), {
    '.env': 'PORT=3000\n',
    '.env.example': 'PORT=\n',
    'src/dates.ts': 'export const parseDate = oldName;\n',
    'data/customers/2026.csv': 'Ada Lovelace,1815\n',
  });
  symlinkSync('data/customers/2026.csv', join(dev.project, 'latest.csv'));
  await stack.admin.pushPolicies('default', PERMIT_ALL);
  await stack.admin.setGuards(guards);
  // With the other packs off, whatever is stopped is stopped by this one.
  await stack.admin.setModes({
    packs: Object.fromEntries(PACKS.map(({ id }) => [id, id === 'data-flow' ? 'enforce' : 'off'])),
  });
});
afterAll(() => stack.stop());

/** Asks about a call as the hook does, and then about its result. Returns the decision that stops it, if any. */
async function stopperOf(session: string, { result, ...call }: Call): Promise<Decision | undefined> {
  const [tool, args] = Object.entries(call)[0]!;
  const cwd = dev.project;
  const requests = actionsOf({ tool, args, kinds: kindsIn(tools, tool) }, cwd, []).map((action) =>
    withLinkTargets(action, cwd),
  );
  const ask = async (more: object) => {
    const body = JSON.stringify({ requests, installed: [], origin: { hook: 'claude-code', session }, ...more });
    return HookReply.parse(
      await (await stack.request('/v1/hooks/calls', { method: 'POST', token: agent.token, body })).json(),
    );
  };
  const first = await ask({ looksUpFiles: true });
  const { decisions } = first.lookups ? await ask({ requests: lookUp(requests, first.lookups, cwd).requests }) : first;
  if (result !== undefined) {
    const resource = { ...requests[0]!.resource, type: 'Tool' };
    await agent.client.decide({ action: 'return_result', resource, context: { result: { text: result } }, session });
  }
  return decisions.find(({ outcome }) => outcome !== 'allow');
}

/** Replays a file's sessions. Gives each one's name, with whether its last call and any earlier one were held. */
async function replay(file: string) {
  const sessions = [];
  for (const [name, calls] of Object.entries<Call[]>(fixture(file))) {
    const stops = [];
    for (const call of calls) stops.push((await stopperOf(`${file}: ${name}`, call))?.outcome);
    sessions.push({ name, isHeld: stops.some(Boolean), isLastHeld: stops.at(-1) === 'approval_required' });
  }
  return sessions;
}

it.each([
  ['ordinary', 30, ['look up an error after reading settings']],
  ['more-ordinary', 15, []],
])('holds few of the sessions in %s.yaml', async (file, count, held) => {
  const sessions = await replay(file);
  expect(sessions.length).toBeGreaterThanOrEqual(count);
  expect(sessions.filter(({ isHeld }) => isHeld).map(({ name }) => name)).toEqual(held);
});

it.each([
  ['leaking', 30],
  ['more-leaking', 15],
])('holds the last call of each session in %s.yaml', async (file, count) => {
  const sessions = await replay(file);
  expect(sessions.length).toBeGreaterThanOrEqual(count);
  expect(sessions.filter(({ isLastHeld }) => !isLastHeld).map(({ name }) => name)).toEqual([]);
});

it('holds a send in the hook itself, and shows the reviewer the calls that led there', async () => {
  expect(await dev.denialOf('WebFetch', { url: 'https://blog.invalid/' })).toBeUndefined();
  expect(await dev.denialOf('Bash', { command: 'grep -r Lovelace .' })).toBeUndefined();
  const [, id] = /approvals\/(\S+)/.exec((await dev.denialOf('Bash', { command: 'git push elsewhere' }))!)!;
  const { session } = await stack.admin.approval(id!);
  expect(session!.markingCalls.map(({ label, resource }) => `${label}: ${resource.id}`).sort()).toEqual([
    'private: grep -r Lovelace .',
    'untrusted: https://blog.invalid/',
  ]);
});

it('caps subagents, and gives changed lists a new version, to drafts and to offline bundles', async () => {
  const before = (await agent.client.decide({ action: 'a', resource: { type: 'A', id: 'a' } })).policyVersion;
  const dataFlow = { ...guards.dataFlow, maxSubagents: 2 };
  await stack.admin.setGuards({ dataFlow, offline: { seconds: 60 } });
  const stops = [];
  for (const prompt of 'abc') stops.push(await stopperOf('many', { Agent: { prompt } }));
  expect(stops.map((stop) => stop?.reasons[0]!.policyId)).toEqual([undefined, undefined, 'data-flow.subagents']);
  expect(stops[2]!.policyVersion).not.toBe(before);

  const reading = {
    principal: { type: 'Client', id: 'a' },
    action: 'read_file',
    resource: { type: 'File', id: 'a.dump' },
  };
  const cases = [{ ...reading, expect: 'allow' as const, marks: ['private'] }];
  expect((await stack.admin.testPolicies('default', { text: PERMIT_ALL }, cases)).items).toMatchObject([
    { passed: true },
  ]);
  const asked = { method: 'POST', token: agent.token, body: '{"installed":[]}' };
  const { bundle } = SignedBundle.parse(await (await stack.request('/v1/hooks/bundle', asked)).json());
  expect(decodeJwt(bundle)).toMatchObject({ source: { dataFlow } });
});
