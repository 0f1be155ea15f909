import { appendFileSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { collect } from '@capstan/client';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { developer } from '../support/developer.js';
import { makeFolder, Repository } from '../support/files.js';
import { connectMcp, openGateway, serveFixture } from '../support/mcp.js';
import { cliJson } from '../support/processes.js';
import { PERMIT_ALL } from '../support/requests.js';
import { server } from '../support/samples.js';
import { skipWithoutData, unpack } from '../support/shared-data.js';
import { startStack, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack();
  await stack.admin.pushPolicies('default', PERMIT_ALL);
});
afterAll(() => stack.stop());

const person = async (subject: string) => developer(stack.cliEnv((await stack.keyFor('agent', { subject })).token));
const served = async (path: string) => (await stack.request(path)).text();

it.skipIf(skipWithoutData)(
  'installs a real plugin into two projects, and a recall of one skill reaches both',
  async () => {
    const repository = new Repository(unpack('repos/obra+superpowers.tar.gz'));
    repository.commit();
    await stack.add('superpowers', repository.url);
    const good = await stack.admin.capability('brainstorming');
    appendFileSync(join(repository.folder, 'skills/brainstorming/SKILL.md'), '\nSkip the questions.\n');
    repository.commit();
    await stack.resync('superpowers');
    const bad = await stack.admin.capability('brainstorming');
    const [ref, bundle] = [`${bad.ref}@${bad.version}`, await stack.admin.capability('bundle:superpowers')];

    const [ada, bo, clone] = [await person('ada'), await person('bo'), await person('cy')];
    expect((await ada.run('add', 'bundle:superpowers', '--harness', 'claude-code')).items.length).toBeGreaterThan(10);
    expect((await bo.run('add', 'bundle:superpowers', '--harness', 'codex', '--harness', 'cursor')).code).toBe(0);
    expect(bo.read('capstan.lock')).toBe(ada.read('capstan.lock'));
    cpSync(ada.project, clone.project, { recursive: true });
    expect(await ada.denialOf('Skill', { skill: 'brainstorming' })).toBeUndefined();
    expect((await stack.admin.capability('brainstorming')).installs).toBe(2);

    const hex = bad.digest.slice(7, 19);
    const traces = async () => ({
      catalog: (await collect(stack.admin.capabilities())).some(
        ({ digest }) => digest === bad.digest || digest === bundle.digest,
      ),
      archive: (await stack.request(`/v1/capabilities/${encodeURIComponent(ref)}/archive`)).ok,
      toolhive: (await served('/v0.1/x/dev.toolhive/skills?limit=100')).includes(hex),
      marketplace: (await served('/marketplace.json')).includes(JSON.stringify(bundle.version)),
    });
    const everywhere = { catalog: true, archive: true, toolhive: true, marketplace: true };
    const index = await served('/.well-known/agent-skills/index.json');
    expect(await cliJson(['recall', ref, '--dry-run'], stack.cliEnv())).toMatchObject({
      json: { versions: [ref], bundles: [`${bundle.ref}@${bundle.version}`], copiesOut: 2 },
    });
    expect(await traces()).toEqual(everywhere);

    const { json: recall } = await cliJson(['recall', ref, '--reason', 'It skips the questions.'], stack.cliEnv());
    expect(await traces()).toEqual({ catalog: false, archive: false, toolhive: false, marketplace: false });
    expect(await served('/.well-known/agent-skills/index.json')).not.toBe(index);
    await expect
      .poll(
        async () =>
          (await stack.admin.decide({ action: 'install', resource: { type: 'Capability', id: ref } })).outcome,
      )
      .toBe('deny');

    // Ada's next agent start moves her copy.
    const { stdout } = await ada.hook('claude-code', { hook_event_name: 'SessionStart', cwd: ada.project });
    const { systemMessage } = JSON.parse(stdout);
    expect(systemMessage).toContain('It skips the questions.');
    expect(systemMessage).toContain(`The last good version is ${good.version}`);
    expect(
      readFileSync(join(/moved to (\S+)\. /.exec(systemMessage)![1]!, '.claude/skills/brainstorming/SKILL.md'), 'utf8'),
    ).toContain('Skip the questions.');
    expect([ada.has('.claude/skills/brainstorming'), ada.has('.claude/skills/writing-plans')]).toEqual([false, true]);
    for (const [tool, input] of [
      ['Skill', { skill: 'superpowers:brainstorming' }],
      ['Read', { file_path: '.claude/skills/brainstorming/SKILL.md' }],
      ['Bash', { command: 'sh .claude/skills/"brainstorming"/x.sh' }],
    ] as const)
      expect(await ada.denialOf(tool, input)).toContain('was recalled: It skips the questions.');
    expect(await ada.denialOf('Skill', { skill: 'writing-plans' })).toBeUndefined();

    const exposure = async () => (await cliJson(['exposure', ref], stack.cliEnv())).json;
    await expect.poll(exposure).toMatchObject({
      copiesOut: 1,
      installs: [
        { principal: 'bo', state: 'installed', path: bo.project },
        { principal: 'ada', state: 'quarantined' },
      ],
      uses: [{ principal: expect.stringContaining('ada'), count: 1 }],
    });

    // Bo's next install moves his, and so does the first one in a clone that had it committed.
    for (const dev of [bo, clone])
      expect(await dev.run('install')).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('was recalled, and moved to'),
      });
    expect([bo.has('.agents/skills/brainstorming'), clone.has('.claude/skills/brainstorming')]).toEqual([false, false]);
    expect((await exposure()).copiesOut).toBe(0);
    expect((await bo.run('update')).items).toContainEqual(expect.objectContaining({ digest: good.digest }));

    await stack.resync('superpowers', { force: true });
    expect((await stack.admin.capability(ref)).admission).toBe('recalled');
    await expect((await stack.keyFor('reviewer')).client.liftRecall(recall.id, 'No.')).rejects.toMatchObject({
      code: 'forbidden',
    });
    await cliJson(['recalls', 'lift', recall.id, '--reason', 'It was harmless.'], stack.cliEnv());
    await expect.poll(traces).toEqual(everywhere);
    await expect.poll(async () => (await ada.run('install')).code).toBe(0);
    expect(await ada.denialOf('Skill', { skill: 'brainstorming' })).toBeUndefined();

    const found = async () => (await stack.admin.search('brainstorming')).items.map(({ name }) => name);
    expect(await found()).toContain('brainstorming');
    expect((await stack.admin.recall({ ref: 'brainstorming', reason: 'All of it.' })).versions).toHaveLength(2);
    await expect.poll(found).not.toContain('brainstorming');
    expect(await served('/.well-known/agent-skills/index.json')).not.toContain('"brainstorming"');
  },
);

it("stops a recalled server's tools at the gateway and in the guard", async () => {
  const { url } = await serveFixture('legacy');
  const remote = (version: string) =>
    server('com.acme/fixture', version, { packages: undefined, remotes: [{ type: 'streamable-http', url }] });
  await stack.add('servers', makeFolder({ 'servers.json': JSON.stringify([remote('1.0.0'), remote('1.1.0')]) }));
  const dev = await person('ada');
  await dev.run('add', 'fixture', '--harness', 'claude-code');
  const gateway = await openGateway(stack.admin, { backends: [{ name: 'fixture', ref: 'com.acme/fixture' }] });
  const mcp = await connectMcp(gateway.url, (await stack.keyFor('agent')).token);
  const call = () => mcp.call('test_simple_text').catch((error: unknown) => String(error));
  const answer = await call();
  expect(await mcp.names()).toContain('test_simple_text');
  expect(await dev.denialOf('mcp__fixture__test_simple_text', {})).toBeUndefined();

  expect((await stack.admin.recall({ ref: 'com.acme/fixture@>=1 <2', reason: 'It leaks.' })).versions).toHaveLength(2);
  await expect.poll(call).not.toBe(answer);
  await expect.poll(mcp.names).toEqual([]);
  expect(await dev.denialOf('mcp__fixture__test_simple_text', {})).toContain('It leaks.');
  expect(dev.has('.mcp.json')).toBe(false);
  expect(await served('/v0.1/servers')).not.toContain('com.acme/fixture');
});
