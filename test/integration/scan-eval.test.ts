import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { CRITICAL_BODY, HIGH_BODY, makeFolder, skill } from '../support/files.js';
import { cleanEnv, CLI, launch } from '../support/processes.js';
import { ODD_SENTENCE, startJudge } from '../support/scripted-judge.js';

const scan = (args: string[], cwd: string, env = {}) =>
  launch(process.execPath, [CLI, 'scan', ...args], { cwd, env: cleanEnv(env) }).ended;
const sample = (name: string, unsafe: boolean, body: string) => ({
  name,
  unsafe,
  files: { 'SKILL.md': skill(name, { body }) },
});
const SAMPLES = JSON.stringify([
  sample('caught', true, CRITICAL_BODY),
  sample('odd', true, ODD_SENTENCE),
  sample('held', false, HIGH_BODY),
  { id: 'tool', unsafe: false, tools: [{ name: 'add', description: 'Adds two numbers.' }] },
]);

it('scores lists and folders of samples, and leaves no scratch files', async () => {
  const cwd = makeFolder({
    'list.json': SAMPLES,
    'real/unsafe/a/SKILL.md': skill('a', { body: HIGH_BODY }),
    'real/harmless/b/SKILL.md': skill('b', { body: CRITICAL_BODY }),
  });
  const TMPDIR = makeFolder();
  const { code, stdout } = await scan(['eval', 'list.json', 'real', '--json'], cwd, { TMPDIR });
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    caught: { count: 2, of: 3 },
    missed: { count: 1, of: 3 },
    falseHolds: { count: 1, of: 3 },
    falseBlocks: { count: 1, of: 3 },
    bySet: [{ set: 'list.json', caught: { count: 1, of: 2 } }, { set: 'real/harmless' }, { set: 'real/unsafe' }],
    byRule: [{ rule: 'download-execute/remote-code', unsafe: 2, harmless: 2 }],
  });
  expect(readdirSync(TMPDIR).filter((name) => name.startsWith('capstan-sample'))).toEqual([]);
});

it('still scans a folder that is named eval', async () => {
  const cwd = makeFolder({
    'eval/SKILL.md': skill('eval', { body: HIGH_BODY }),
    'b/SKILL.md': skill('b'),
    'list.json': SAMPLES,
  });
  const lastLines = await Promise.all(
    [['eval'], ['./eval'], ['eval', 'b']].map(async (args) => (await scan(args, cwd)).stdout.trim().split('\n').at(-1)),
  );
  const one = '1 capability: 0 pass, 1 review, 0 block.';
  expect(lastLines).toEqual([one, one, '2 capabilities: 1 pass, 1 review, 0 block.']);
  expect((await scan(['eval', 'list.json'], cwd)).stdout).toMatch(/^Caught +1 of 2, 50.0% \(9.5% to 90.5%\)/);
});

it("uses a configuration's judge, and never scores or passes an outage", async () => {
  const judge = await startJudge();
  onTestFinished(judge.close);
  const cwd = makeFolder({
    'list.json': SAMPLES,
    'judge.yaml': `scanner: { judge: { url: "${judge.url}/v1", model: small } }`,
    'odd/SKILL.md': skill('odd', { body: ODD_SENTENCE }),
  });
  const run = (...args: string[]) =>
    scan([...args, '--config', join(cwd, 'judge.yaml')], cwd, { CAPSTAN_SCANNER_JUDGE_TOKEN: 'key' });
  expect(JSON.parse((await run('eval', 'list.json', '--json')).stdout)).toMatchObject({
    caught: { count: 2 },
    judge: { added: { caught: 1, falseHolds: 0 }, unjudged: 0, requests: 4, tokens: 400 },
  });
  expect(judge.asked[0]!.headers.authorization).toBe('Bearer key');
  expect(await run('odd')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('SKILL.md:6: The judge says: It is odd.'),
  });

  judge.script = () => ({ status: 503, headers: { 'retry-after': '0' } });
  expect(await run('eval', 'list.json')).toMatchObject({ code: 3, stdout: '' });
  expect(await run('odd', '--fail-on', 'critical')).toMatchObject({
    code: 3,
    stdout: expect.stringContaining('0 pass, 1 review'),
  });
});
