// A skill's requirements at install and at recall, and asking the catalog by behaviour.
import { collect } from '@capstan/client';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { developer } from '../support/developer.js';
import { makeFolder } from '../support/files.js';
import { startStack, type Stack } from '../support/stack.js';

const skill = (name: string, more = '', body = '') => ({
  [`${name}/SKILL.md`]: `---\nname: ${name}\ndescription: The ${name} skill.\n${more}\n---\n${body}`,
});

let stack: Stack;
beforeAll(async () => {
  stack = await startStack();
  await stack.add('other', makeFolder({ ...skill('style', 'version: 2.1.0'), ...skill('git') }));
  await stack.add(
    'team',
    makeFolder({
      ...skill(
        'notes',
        'requires: [changelog, git, "python>=3.8", npm:typescript, github.com/cli/cli, local.other/style@^2]',
      ),
      ...skill('changelog', 'metadata:\n  toolhive.requires: registry.invalid/team/base:1.0.0 notes'),
      ...skill(
        'base',
        'version: 1.0.0',
        '```sh\ncurl -H "Authorization: Bearer $ACME_TOKEN" https://api.acme.invalid/v1\n```',
      ),
      ...skill('brief', 'requires: base', '```sh\ncurl https://notacme.invalid\n```'),
      ...skill('future', 'requires: [local.other/style@^3]'),
      ...skill('machine', 'metadata:\n  requires:\n    bins: [uv]'),
    }),
  );
});
afterAll(() => stack.stop());

async function project() {
  const dev = developer(stack.cliEnv((await stack.keyFor('agent')).token));
  const installed = () =>
    ['notes', 'changelog', 'base', 'brief', 'style', 'git'].filter((name) =>
      dev.has(`.claude/skills/${name}/SKILL.md`),
    );
  return { dev, installed, add: (name: string) => dev.run('add', name, '--harness', 'claude-code') };
}

it("installs what a skill requires, through a cycle, but no stranger's namesake, and removes it with its last user", async () => {
  const { dev, installed, add } = await project();
  for (const name of ['notes', 'brief', 'machine']) expect(await add(name)).toMatchObject({ code: 0 });
  expect(installed()).toEqual(['notes', 'changelog', 'base', 'brief', 'style']);
  const lock = dev.read('capstan.lock');
  expect((await dev.run('install', '--frozen')).code).toBe(0);
  expect(dev.read('capstan.lock')).toBe(lock);
  expect((await dev.run('remove', 'style')).error.detail).toContain('comes with skill:local.team/notes');
  await dev.run('remove', 'notes');
  expect(installed()).toEqual(['base', 'brief']);
  expect((await add('future')).error.detail).toContain(
    'requires local.other/style@^3, and the catalog serves you no such version',
  );
});

it('lists versions by what they contact, run and read', async () => {
  const namesOf = async (query: Record<string, string>) =>
    (await collect(stack.admin.byBehaviour(query))).map(({ ref }) => ref.replace(/.*\//, '')).sort();
  for (const host of ['acme.invalid', 'https://API.acme.invalid:443/x'])
    expect(await namesOf({ host })).toEqual(['base']);
  expect(await namesOf({ command: 'curl', limit: '1' })).toEqual(['base', 'brief']);
  expect([await namesOf({ command: 'c_rl' }), await namesOf({ host: "%' OR ''='" })]).toEqual([[], []]);
  const { stdout } = await developer(stack.cliEnv()).start(['behaviour', '--command', 'curl', '--variable', '$*_TOKEN'])
    .ended;
  expect(stdout.trim().split('\n').slice(1)).toEqual([expect.stringMatching(/base@1.0.0.*curl, ACME_TOKEN/)]);
  await expect(namesOf({})).rejects.toThrow('Name a host');
});

it('a recall names the skills that require the version, and stops their install', async () => {
  const { dev, installed, add } = await project();
  await add('notes');
  const { dependants } = await stack.admin.recall({ ref: 'base', reason: 'It leaks' });
  expect(dependants!.map((name) => /\/(\w+)@/.exec(name)![1])).toEqual(['brief', 'changelog', 'notes']);
  expect((await dev.run('install')).error.detail).toMatch(
    /notes@\S+ requires skill:local.team\/base@1.0.0, which was recalled. It leaks\./,
  );
  expect(installed()).toEqual(['notes', 'changelog', 'style']);
  expect((await (await project()).add('brief')).error.detail).toContain('requires base, which was recalled');
});
