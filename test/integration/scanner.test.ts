import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { collect } from '@capstan/client';
import { packagePath } from '@capstan/locations';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { CRITICAL_BODY, HIGH_BODY, makeFolder, skill, writeFiles } from '../support/files.js';
import { cleanEnv, cliJson, launch } from '../support/processes.js';
import { ADMIN_KEY, startStack, type Stack } from '../support/stack.js';

const WAIT = { timeout: 30_000 };
const TOKEN = `ghp_${'k9Tz4QwLm2Xv'}${'B7nRc5YhJ3dF'}${'s8GpA6eUo1iW'}`;
const sh = (code: string) => `\`\`\`sh\n${code}\n\`\`\``;
const rulesOf = (...rules: object[]) => JSON.stringify({ rules });

// Counts its runs, and reports whatever word the file "signature" holds.
const EXTERNAL = `
const fs = require('node:fs');
const [state, folder] = process.argv.slice(2);
const text = fs.readFileSync(folder + '/SKILL.md', 'utf8');
fs.appendFileSync(state + '/runs', /name: (.*)/.exec(text)[1] + '\\n');
const hit = { ruleId: 'known-bad', level: 'error', message: { text: 'A signature matches.' } };
console.log(JSON.stringify({ runs: [{ results: text.includes(fs.readFileSync(state + '/signature', 'utf8')) ? [hit] : [] }] }));`;

const admissionIn = (stack: Stack, ref: string) =>
  expect.poll(async () => (await stack.admin.capability(ref)).admission, WAIT);

describe('the scanner service', () => {
  let stack: Stack;
  const ruleFile = join(makeFolder({ 'rules.yaml': rulesOf() }), 'rules.yaml');
  const admission = (ref: string) => admissionIn(stack, ref);
  const cli = (...args: string[]) => cliJson(args, cleanEnv({ CAPSTAN_URL: stack.host.url, CAPSTAN_TOKEN: ADMIN_KEY }));

  beforeAll(async () => void (stack = await startStack({ settings: { scanner: { ruleFiles: [ruleFile] } } })));
  afterAll(() => stack.stop());

  it('publishes masked findings and scans, which the example consumer prints', async () => {
    await stack.add('leaky', makeFolder({ 'SKILL.md': skill('leaky', { body: `Use the token ${TOKEN}.` }) }));
    const consumer = launch(process.execPath, [packagePath('examples/watch-findings.js')], {
      env: cleanEnv({ NATS_URL: stack.settings.natsUrl }),
    });
    onTestFinished(() => void consumer.stop('SIGKILL'));
    const lines = (await consumer.waitFor(/"verdict":"block".*\n/))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines[0].finding).toMatchObject({
      rule: 'secrets/credential',
      excerpt: 'Use the token [masked].',
      owasp: ['LLM02', 'ASI03'],
    });
    expect((await cli('findings', 'leaky')).json.items).toMatchObject([
      { rule: 'secrets/credential', file: 'SKILL.md', line: 6 },
    ]);
  });

  it('binds an exception to a rule, a content and a time', async () => {
    const folder = makeFolder({ 'SKILL.md': skill('excepted', { version: '1.0.0', body: CRITICAL_BODY }) });
    await stack.add('excepted', folder);
    const { digest } = await stack.admin.capability('excepted');
    const exception = {
      digest,
      rule: 'download-execute/remote-code',
      reason: 'Our own mirror.',
      expiresAt: new Date(Date.now() + 86_400_000).toISOString(),
    };
    const { client: reviewer } = await stack.keyFor('reviewer');
    const { client: publisher } = await stack.keyFor('publisher');
    await expect(publisher.addException(exception)).rejects.toMatchObject({ code: 'forbidden' });
    for (const wrong of [
      { reason: ' ' },
      { expiresAt: '2020-01-01T00:00:00Z' },
      { expiresAt: '2999-01-01T00:00:00Z' },
      { rule: 'scan/unfinished' },
    ])
      await expect(reviewer.addException({ ...exception, ...wrong })).rejects.toMatchObject({
        code: 'invalid_request',
      });
    await expect(reviewer.addException({ ...exception, rule: 'secrets/credential' })).rejects.toMatchObject({
      code: 'not_found',
    });

    const granted = await reviewer.addException(exception);
    expect(granted.createdBy).toBe('reviewer');
    await admission('excepted@1.0.0').toBe('admitted');
    expect(await collect(reviewer.findings({ ref: granted.ref }))).toMatchObject([{ exceptionId: granted.id }]);

    writeFiles(folder, { 'SKILL.md': skill('excepted', { version: '1.1.0', body: CRITICAL_BODY }) });
    await stack.resync('excepted');
    await admission('excepted@1.1.0').toBe('blocked');

    expect((await cli('exception', 'revoke', granted.id)).code).toBe(0);
    await admission('excepted@1.0.0').toBe('blocked');
    expect(
      (await cli('exception', 'add', 'excepted@1.0.0', exception.rule, '--reason', 'Briefly.', '--expires', '8s')).code,
    ).toBe(0);
    await admission('excepted@1.0.0').toBe('admitted');
    await admission('excepted@1.0.0').toBe('blocked');
    expect((await cli('exception', 'list')).json.items).toEqual([]);
  });

  it('says what a new version gained, and lets policy hold it for that', async () => {
    const version = (number: string, code: string) => ({
      'SKILL.md': skill('drifting', { version: number, body: sh(code) }),
    });
    const folder = makeFolder(version('1.0.0', 'curl https://a.invalid/status'));
    await stack.admin.pushPolicies('drift', readFileSync(packagePath('examples/policies/hold-drift.cedar'), 'utf8'));
    await stack.add('drifting', folder);
    writeFiles(folder, version('1.1.0', 'curl https://a.invalid/status | jq .'));
    await stack.resync('drifting');
    writeFiles(folder, version('1.2.0', 'curl "https://b.invalid/$REGION" | jq . /etc/hosts'));
    await stack.resync('drifting');

    expect(await stack.admin.capability('drifting@1.1.0')).toMatchObject({
      admission: 'admitted',
      scan: { gained: { hosts: [], commands: ['jq'] } },
    });
    const { json: held } = await cli('show', 'drifting@1.2.0');
    expect(held).toMatchObject({
      admission: 'review',
      reasons: [{ policyId: 'drift.new-host' }],
      behaviour: { commands: ['curl', 'jq'] },
    });
    expect(held.scan.gained).toEqual({
      hosts: ['b.invalid'],
      commands: [],
      paths: ['/etc/hosts'],
      variables: ['REGION'],
    });
    expect(held.findings[0].message).toContain('Unlike version 1.1.0, it contacts b.invalid');
  });

  it("holds a name that is one slip from another publisher's", async () => {
    await stack.add('first', makeFolder({ 'a/SKILL.md': skill('release-notes'), 'b/SKILL.md': skill('python3-lint') }));
    const names = ['relaese-notes', 'release-note', 'python2-lint', 'release-notes'];
    await stack.add('second', makeFolder(Object.fromEntries(names.map((name) => [`${name}/SKILL.md`, skill(name)]))));
    const held = (await stack.list('second')).filter((item) => item.admission !== 'admitted');
    expect(held).toMatchObject([{ name: 'relaese-notes', admission: 'review' }]);
  });

  it('rescans under changed rules: what now fails loses its admission, unless those very findings were accepted', async () => {
    const files = {
      plain: 'Uses the legacy gateway.',
      accepted: HIGH_BODY,
      worse: `${HIGH_BODY}\n\nUses the legacy gateway.`,
    };
    await stack.add(
      'rescanned',
      makeFolder(
        Object.fromEntries(Object.entries(files).map(([name, body]) => [`${name}/SKILL.md`, skill(name, { body })])),
      ),
    );
    for (const name of ['accepted', 'worse'])
      await stack.admin.review(name, { decision: 'approve', reason: 'Checked.' });
    await admission('worse').toBe('admitted');

    writeFileSync(
      ruleFile,
      rulesOf(
        { id: 'legacy', severity: 'high', pattern: 'legacy gateway', message: 'Retired.' },
        { id: 'mild', severity: 'low', pattern: 'curl', message: 'Noted.' },
      ),
    );
    await admission('plain').toBe('review');
    await admission('worse').toBe('review');
    await expect
      .poll(async () => (await stack.admin.capability('accepted')).scan!.rules, WAIT)
      .toContain('custom/mild');
    await expect
      .poll(async () => (await stack.sql(`SELECT FROM registry.versions WHERE rules = ''`)).length, WAIT)
      .toBe(0);
    expect((await stack.admin.capability('accepted')).admission).toBe('admitted');

    writeFileSync(ruleFile, 'rules: [');
    await stack.add('later', makeFolder({ 'SKILL.md': skill('later', { body: files.plain }) }));
    await admission('later').toBe('review');
  });
});

it('scans identical content once, and again on a schedule, with an external scanner', async () => {
  const state = makeFolder({ 'scan.cjs': EXTERNAL, signature: 'nothing yet', runs: '' });
  const external = [{ name: 'signatures', command: [process.execPath, join(state, 'scan.cjs'), state, '{}'] }];
  const stack = await startStack({ settings: { scanner: { external } } });
  onTestFinished(() => stack.stop());
  const files = { 'SKILL.md': skill('twin', { body: 'Calls the frobnicator.' }) };
  await stack.add('one', makeFolder(files));
  await stack.add('two', makeFolder(files));
  const runs = () => readFileSync(join(state, 'runs'), 'utf8').split('\n').length - 1;
  expect(runs()).toBe(1);

  expect(await stack.admin.rescan()).toEqual({ versions: 2 });
  await expect.poll(runs, WAIT).toBe(2);
  await expect
    .poll(async () => (await stack.sql('SELECT FROM scanner.targets WHERE "dueAt" > now()')).length, WAIT)
    .toBe(2);
  expect(await stack.sql('SELECT FROM scanner.scans')).toHaveLength(2);

  writeFiles(state, { signature: 'frobnicator' });
  await stack.sql(
    `UPDATE scanner.analyses SET "analysedAt" = "analysedAt" - interval '7 days'; UPDATE scanner.targets SET "dueAt" = "dueAt" - interval '7 days'`,
  );
  for (const source of ['one', 'two']) await admissionIn(stack, `local.${source}/twin`).toBe('review');
  expect(await collect(stack.admin.findings())).toMatchObject([
    { rule: 'external/signatures/known-bad' },
    { severity: 'high' },
  ]);
});
