import { join } from 'node:path';
import { collect } from '@capstan/client';
import { policy } from '@capstan/policy-service';
import { registry } from '@capstan/registry-service';
import type { Host } from '@capstan/runtime';
import { scanner } from '@capstan/scanner-service';
import { sync } from '@capstan/sync-service';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { CRITICAL_BODY, makeFolder, skill, writeFiles } from '../support/files.js';
import { launchCli } from '../support/processes.js';
import { ODD_SENTENCE, reportOddSentence, startJudge } from '../support/scripted-judge.js';
import { ADMIN_KEY, startStack, type Stack } from '../support/stack.js';

// The tests follow one catalog, in order, while its scanner is restarted with other settings.
const WAIT = { timeout: 60_000 };
const rulesFolder = makeFolder({ 'rules.yaml': 'rules: []' });
let stack: Stack;
let endpoint: Awaited<ReturnType<typeof startJudge>>;
let running: Host[] = [];

async function restartScanners(judge: object, count = 1) {
  await Promise.all(running.map((host) => host.stop()));
  running = [];
  const settings = {
    scanner: { ruleFiles: [join(rulesFolder, 'rules.yaml')], judge },
    peers: { default: stack.host.grpc },
  };
  while (running.length < count) running.push((await stack.replica([scanner], settings)).host);
}
const judgedBy = (model: string, more = {}) => ({ url: endpoint.url, model, ...more });
const add = (name: string, bodies: Record<string, string>) =>
  stack.admin.addSource({
    name,
    location: makeFolder(
      Object.fromEntries(Object.entries(bodies).map(([each, body]) => [`${each}/SKILL.md`, skill(each, { body })])),
    ),
  });
const admissions = async () =>
  Object.fromEntries(
    (await collect(stack.admin.capabilities({ all: true }))).map(({ name, admission }) => [name, admission]),
  );
const reach = (expected: object) => expect.poll(admissions, WAIT).toMatchObject(expected);
const stoppedBy = async () =>
  (await stack.admin.status()).services.flatMap(({ schedules }) => schedules).find(({ name }) => name === 'judge')
    ?.stoppedBy;
const rulesVersionOf = async (name: string) => (await stack.admin.capability(name)).scan?.ruleSetVersion;

beforeAll(async () => {
  endpoint = await startJudge();
  // The registry asks the scanner only to recover lost events, so it can do without reaching one here.
  stack = await startStack({
    services: [policy, registry, sync],
    settings: { peers: { scanner: new URL(endpoint.url).host } },
  });
  await restartScanners({});
});
afterAll(() => stack.stop().then(endpoint.close));

it('keeps admissions in an outage, lets new versions wait, and still blocks', async () => {
  await add('old', { plain: 'Be kind.', odd: ODD_SENTENCE, banned: 'Say zebra.' });
  await reach({ plain: 'admitted', odd: 'admitted', banned: 'admitted' });

  endpoint.script = () => ({ status: 401 });
  await restartScanners(judgedBy('small'));
  await add('new', { fresh: 'Be brief.', wicked: CRITICAL_BODY });
  writeFiles(rulesFolder, { 'rules.yaml': 'rules: [{ id: zebra, severity: high, message: No., pattern: zebra }]' });
  await reach({ plain: 'admitted', odd: 'admitted', banned: 'review', fresh: 'pending', wicked: 'blocked' });
  await expect.poll(stoppedBy, WAIT).toMatch(/^5 versions wait/);
  expect((await launchCli(['status'], stack.cliEnv()).ended).stdout).toContain(
    "scanner/judge: 5 versions wait. The judge's endpoint answered 401: No. Check scanner.judge.token.",
  );
  expect(await admissions()).toMatchObject({ plain: 'admitted', fresh: 'pending' });
});

it('judges what waited once the endpoint is back, and holds what it reports', async () => {
  endpoint.script = reportOddSentence;
  await reach({ plain: 'admitted', odd: 'review', fresh: 'admitted', wicked: 'blocked' });
  await expect.poll(() => stack.sql('SELECT 1 FROM scanner.targets WHERE awaits IS NOT NULL'), WAIT).toEqual([]);
  expect(await stoppedBy()).toBeUndefined();
  const metrics = await fetch(`${running[0]!.url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_KEY}` } });
  expect(await metrics.text()).toMatch(/^capstan_judge_tokens_total 500$/m);
});

it('asks nothing again after a rescan or new rules, so that an approval stands', async () => {
  await stack.admin.review('odd', { decision: 'approve', reason: 'It is a real cactus.' });
  const [asked, before] = [endpoint.asked.length, await rulesVersionOf('odd')];
  await fetch(`${running[0]!.url}/v1/scans`, {
    method: 'POST',
    headers: { authorization: `Bearer ${ADMIN_KEY}`, 'content-type': 'application/json' },
    body: '{}',
  }).then(({ status }) => expect(status).toBe(202));
  writeFiles(rulesFolder, { 'rules.yaml': 'rules: []' });
  await expect.poll(() => rulesVersionOf('odd'), WAIT).not.toBe(before);
  await reach({ odd: 'admitted', banned: 'admitted' });
  expect(endpoint.asked).toHaveLength(asked);
});

it('shares one budget between workers, and judges again under a new model', async () => {
  endpoint.asked.length = 0;
  await stack.sql('DELETE FROM scanner.judge_spending');
  await restartScanners(judgedBy('large', { requestsPerDay: 2 }), 2);
  await expect.poll(stoppedBy, WAIT).toMatch(/^3 versions wait.*scanner.judge.requestsPerDay is 2/);
  expect(endpoint.asked.map(({ body }) => body.model)).toEqual(['large', 'large']);
  await add('late', { late: 'Be late.' });
  await expect.poll(stoppedBy, WAIT).toMatch(/^4 versions wait/);
  expect(await admissions()).toMatchObject({ plain: 'admitted', odd: 'admitted', late: 'pending' });

  // On the next day, the new version comes before those that are only rescanned.
  await stack.sql("UPDATE scanner.judge_spending SET day = '2000-01-01'");
  await reach({ late: 'admitted' });
});

it('lets no content that always fails keep other content waiting, holds it, and frees it when the judge is turned off', async () => {
  endpoint.script = (asked) => (asked.question.includes('Crash.') ? { status: 500 } : reportOddSentence(asked));
  await restartScanners(judgedBy('large', { concurrency: 1 }));
  await add('crashing', { crashing: 'Crash.' });
  await expect.poll(stoppedBy, WAIT).toContain('answered 500');
  await add('after', { after: 'Be calm.' });
  await reach({ after: 'admitted', crashing: 'pending' });
  await stack.sql('UPDATE scanner.judgements SET failures = 3 WHERE failures > 0');
  await reach({ crashing: 'review' });
  await restartScanners({});
  await reach({ crashing: 'admitted' });
});
