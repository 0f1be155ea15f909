import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gateway } from '@capstan/gateway-service';
import { policy } from '@capstan/policy-service';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { withPlanner } from '../support/agents.js';
import { makeFolder } from '../support/files.js';
import { connectMcp, openGateway, serveFixture } from '../support/mcp.js';
import { cliJson, launchCli } from '../support/processes.js';
import { PERMIT_ALL } from '../support/requests.js';
import { openWorkspace, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await openWorkspace();
});
afterAll(() => stack.stop());

it('follows a person through an agent and its subagents to a gateway call and its proof, and revokes the middle link', async () => {
  // The gateway asks one policy replica, and the link is revoked on the other.
  const second = await stack.replica([policy], { peers: { default: stack.host.grpc! } });
  const edge = await stack.replica([gateway], { peers: { default: stack.host.grpc!, policy: second.host.grpc! } });
  const world = await withPlanner(
    stack,
    '@id("errands") permit (principal, action, resource) when { principal has delegation && principal.delegation.groups.contains("finance") };',
    edge.host.url,
  );
  const fixture = await serveFixture('legacy');
  const { name } = await openGateway(world.admin, { backends: [{ name: 'fixture', url: fixture.url }] });
  await expect
    .poll(() => edge.clientFor(world.adminToken).gateway(name, 30))
    .toMatchObject({ backends: [{ admission: 'admitted' }] });

  const planner = await world.issue(['call_tool:echo', 'call_tool:test_simple_text']);
  const researcher = await world.passOn(planner, 'researcher', ['call_tool:echo']);
  const reader = await world.passOn(researcher, 'reader', ['call_tool:echo']);
  const url = `${edge.host.url}/mcp/${name}`;
  const [top, middle, bottom] = [
    await connectMcp(url, planner.sdk),
    await connectMcp(url, researcher.sdk),
    await connectMcp(url, reader.sdk, 'modern'),
  ];
  expect(await bottom.names()).toEqual(['echo']);
  expect(await bottom.call('echo', { n: 1 })).toBe('{"n":1}');
  await expect(bottom.call('test_simple_text')).rejects.toThrow('Denied');

  const forAda = { type: 'capstan.policy.decision.made', actor: 'ada', outcome: 'allow' };
  await expect.poll(async () => (await world.admin.audit.page(forAda)).items).toHaveLength(1);
  const [entry] = (await world.admin.audit.page(forAda)).items as any[];
  expect(entry.data.delegation.chain).toEqual(['ada', 'planner', 'planner/researcher', 'planner/researcher/reader']);
  const [env, receipt] = [stack.cliEnv(world.adminToken), join(makeFolder(), 'receipt.json')];
  expect((await cliJson(['audit', 'prove', entry.id, '-o', receipt], env)).code).toBe(0);
  const { verifierKey } = await world.admin.audit.checkpoint();
  expect((await cliJson(['audit', 'verify', receipt, '--key', verifierKey], env)).json).toMatchObject({ ok: true });

  await world.admin.agents.revokePassport({ id: entry.data.delegation.links[1] });
  await expect.poll(() => bottom.call('echo').then(Boolean, () => false)).toBe(false);
  await expect(middle.call('echo')).rejects.toThrow('planner/researcher is revoked');
  expect(await top.call('test_simple_text')).toBe('Some text.');
});

it('does the same from the command line', async () => {
  const { token, client } = await stack.newWorkspace();
  await client.pushPolicies('main', PERMIT_ALL);
  const folder = makeFolder();
  const at = (file: string) => join(folder, file);
  const run = (env: NodeJS.ProcessEnv, line: string) => launchCli(line.split(' '), env).ended;
  const admin = stack.cliEnv(token);
  const holder = (passport: string, key: string) => ({ ...stack.cliEnv(passport), CAPSTAN_AGENT_KEY_FILE: at(key) });

  expect((await run(admin, `agent register planner --owner admin --key-file ${at('planner.pem')}`)).stdout).toContain(
    '500 (standard)',
  );
  const issued = await run(admin, 'passport issue planner --scope call_tool --expires 1h');
  const passedOn = await run(
    holder(issued.stdout, 'planner.pem'),
    `passport delegate reader --key-file ${at('reader.pem')} --scope call_tool:search`,
  );
  writeFileSync(at('reader.passport'), passedOn.stdout);
  expect((await run(admin, `passport show ${at('reader.passport')}`)).stdout).toMatch(
    /planner .* call_tool\n.* reader .* call_tool:search/,
  );

  const reader = holder(passedOn.stdout, 'reader.pem');
  expect((await run(reader, 'agent standing')).stdout).toContain('admin > planner > planner/reader');
  expect(await run(reader, 'decide --action call_tool --resource Tool::delete')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('does not cover'),
  });
  await expect
    .poll(async () => (await run(admin, 'agent trust planner')).stdout)
    .toMatch(/has 460 [^]* scope ×1 +0 +-40/);
  expect((await run(holder(issued.stdout, 'planner.pem'), `passport revoke ${at('reader.passport')}`)).code).toBe(0);
  expect(await run(reader, 'agent standing')).toMatchObject({ code: 1, stderr: expect.stringContaining('is revoked') });
});
