import { collect } from '@capstan/client';
import { Capstan, generateKey, publicKeyOf } from '@capstan/sdk';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { accessibilityFaults, launchBrowser, openPage, untilLoaded } from '../support/browser.js';
import { HIGH_BODY, makeFolder, skill, writeFiles } from '../support/files.js';
import { startIssuer } from '../support/issuer.js';
import { connectMcp, serveFixture } from '../support/mcp.js';
import { cliJson } from '../support/processes.js';
import { exportOf, gist, PERMIT_ALL, toolCall } from '../support/requests.js';
import { ADMIN_KEY, startStack, type Stack } from '../support/stack.js';

const MARKUP = '<img src=x onerror=alert(1)><script>alert(2)</script>';
const source = makeFolder({
  'deploy/SKILL.md': skill('deploy', { version: '1.0.0' }),
  'notes/SKILL.md': skill('notes', { description: 'Writes release notes.', version: '1.0.0' }),
  'markup/SKILL.md': skill(`"markup${MARKUP}"`, {
    description: `"Shows ${MARKUP}"`,
    body: `${MARKUP}\n\n![pixel](https://tracker.invalid/p.png) [click](javascript:alert(3))\n\n**Bold** stays.`,
  }),
  'broken/SKILL.md': 'No front matter.',
});
const UNTOUCHED =
  '// Ours.\n@id("odd")\nforbid (principal, action, resource) unless { action != principal || context has x };';

let stack: Stack;
let issuer: Awaited<ReturnType<typeof startIssuer>>;
let browser: Browser;
let page: Page;
let faults: string[];

beforeAll(async () => {
  issuer = await startIssuer();
  [stack, browser] = await Promise.all([
    startStack({ settings: { oidc: { issuers: [issuer.settings] } } }),
    launchBrowser(),
  ]);
  ({ page, faults } = await openPage(browser, [stack.host.url]));
}, 600_000);
afterEach(() => {
  expect(faults.splice(0)).toEqual([]);
});
afterAll(async () => {
  await Promise.all([browser.close(), stack.stop()]);
  issuer.stop();
});

const visit = (path: string, on = page) => on.goto(stack.host.url + path).then(() => untilLoaded(on));
const see = (text: string | RegExp, on = page) => on.getByText(text).first().waitFor();
const press = (name: string) => page.getByRole('button', { name, exact: true }).last().click();
const follow = (name: string | RegExp) => page.getByRole('link', { name, exact: true }).first().click();
const fill = (label: string, text: string) => page.getByLabel(label, { exact: true }).fill(text);
async function confirm(name: string) {
  expect(await accessibilityFaults(page)).toEqual([]);
  await press(name);
  await page.getByRole('dialog').waitFor({ state: 'detached' });
}
async function signedInAs(key: string, scheme?: 'dark') {
  const opened = await openPage(browser, [stack.host.url], scheme);
  onTestFinished(() => opened.page.context().close());
  await visit('/', opened.page);
  await opened.page.getByLabel('API key').fill(key);
  await opened.page.keyboard.press('Enter');
  await opened.page.getByRole('navigation', { name: 'Sections' }).waitFor();
  return opened.page;
}

describe('a day in the console', () => {
  it('signs in through a one-time link, and shows an empty install its first step', async () => {
    const { url } = (await cliJson(['open'], stack.cliEnv())).json;
    await page.goto(url);
    await see('Start by adding a source');
    expect(
      (await stack.request('/v1/sessions', { method: 'POST', body: JSON.stringify({ link: url.split('=')[1] }) }))
        .status,
    ).toBe(401);
    for (const path of [
      '/catalog',
      '/reviews',
      '/recalls',
      '/sources',
      '/signers',
      '/approvals',
      '/gateways',
      '/models',
      '/models/prices',
      '/access/lockouts',
    ]) {
      await visit(path);
      await page.locator('.empty').waitFor();
    }
  });

  it('adds a source, and shows its run and the file that it could not read', async () => {
    await follow('Sources');
    await press('Add source');
    await fill('Name', 'team');
    await fill('Location', source);
    await confirm('Add source');
    for (const text of ['first-sync', 'broken/SKILL.md:1', '3 admitted']) await see(text);
    writeFiles(source, {
      'deploy/SKILL.md': skill('deploy', { version: '1.1.0', body: `Ship\u200Bit.\n\n${HIGH_BODY}` }),
    });
    await press('Sync now');
    await see('1 held');
  });

  it('reviews a held skill, with its finding on the line and its hidden characters shown', async () => {
    await follow('Review queue');
    await follow('deploy');
    await page.locator('.flagged:has-text("payload.invalid") + .finding').waitFor();
    await see('U+200B');
    await follow('Changes');
    await see('Compared with 1.0.0');
    await press('Approve');
    await fill('Reason', 'The installer is ours.');
    await confirm('Approve');
    await see('Nothing waits for review');
    expect(await stack.admin.capability('deploy')).toMatchObject({
      version: '1.1.0',
      review: { reason: 'The installer is ours.' },
    });
  });

  it('writes a rule in the builder, shows whom it affects, and sees it deny', async () => {
    await stack.admin.pushPolicies('default', `${UNTOUCHED}\n${PERMIT_ALL}`);
    const drop = toolCall('query', { sql: 'say "bye" now' });
    await stack.recordOf((await stack.admin.decide(drop)).id);
    await visit('/policies/default');
    await see('Edit this one as Cedar');
    await press('Add rule');
    await fill('Rule id', 'no-bye');
    await fill('What callers are told', 'Stay.');
    await page.getByLabel('Resource test').selectOption('==');
    await fill('Resource id', 'query');
    await press('Add condition');
    await fill('Attribute', 'context.arg_sql');
    await page.getByLabel('Test', { exact: true }).selectOption('like');
    await fill('Value', '*"bye"*');
    expect(await page.getByLabel('If it is missing').inputValue()).toBe('strict');
    await page.getByLabel('If it is missing').selectOption({ label: 'the rule does not apply' });
    await confirm('Save to draft');
    await see('context.arg_sql matches “*"bye"*”');

    await follow('Graph');
    await press('no-bye');
    expect(await page.getByLabel('Value', { exact: true }).inputValue()).toBe('*"bye"*');
    await press('Cancel');
    await follow('Playground');
    await fill('Resource id', 'query');
    await page.getByLabel('Context, as JSON').fill(JSON.stringify(drop.context));
    await press('Decide');
    await see('Stay.');
    await follow('Tests');
    await press('Run on the draft');
    await see('passed');
    expect(gist(await stack.admin.decide(toolCall('query', { sql: '"bye"' }, 'bo')))).toBe('allow all');

    await press('Deploy');
    for (const text of ['+@id("no-bye")', 'reading is fine', /[12] would change/]) await see(text);
    await confirm('Deploy');
    expect(gist(await stack.admin.decide(drop))).toBe('deny no-bye');
    expect(gist(await stack.admin.decide(toolCall('query')))).toBe('allow all');
    expect((await stack.admin.policySet('default')).text).toContain(UNTOUCHED);
  });

  it('builds a rule on groups that spares a member and binds everyone else', async () => {
    await stack.admin.pushPolicies(
      'sre',
      '@id("old") forbid (principal, action, resource == Tool::"x") when { principal has claim_groups && principal.claim_groups != "sre" };',
    );
    await visit('/policies/sre');
    await see(/always holds: principal.claim_groups is a set/);
    await press('Add rule');
    await fill('Rule id', 'sre-only');
    await fill('What callers are told', 'Only for SRE.');
    await page.getByLabel('Resource test').selectOption('==');
    await fill('Resource id', 'restart');
    await press('Add condition');
    await page.getByLabel('Test', { exact: true }).selectOption({ label: 'is not' });
    await fill('Attribute', 'principal.claim_groups');
    await fill('Value', 'sre');
    expect(await page.getByLabel('Test', { exact: true }).locator('option').allTextContents()).toEqual([
      'is in group',
      'is not in group',
      'contains',
      'does not contain',
      'is present',
      'is missing',
    ]);
    await press('Add exception');
    await page.getByLabel('Attribute').last().fill('principal.tier');
    await page.getByLabel('Value', { exact: true }).last().selectOption('proven');
    await confirm('Save to draft');
    await see('principal is not in group “sre”');
    await see('principal.tier is “proven” (if it is missing, the exception does not apply)');
    await press('Deploy');
    await confirm('Deploy');

    const as = async (more: object) =>
      (await stack.admin.decide({ ...toolCall('restart'), principal: { type: 'Client', id: 'p', ...more } })).outcome;
    const people = [{ groups: ['sre'] }, { groups: ['dev'] }, {}, { attributes: { tier: 'proven' } }];
    expect(await Promise.all(people.map(as))).toEqual(['allow', 'deny', 'deny', 'allow']);
    await visit('/policies/default');
  });

  it('validates and completes Cedar as it is typed, and switches a pack', async () => {
    await follow('Cedar');
    await page.getByLabel('Cedar text').click();
    await page.keyboard.press('Control+End');
    await page.keyboard.type('context.shell.ho');
    await page.getByRole('option', { name: 'context.shell.hosts' }).waitFor();
    await see(/line \d+:\d+ /);
    expect(await page.getByRole('button', { name: 'Deploy' }).isDisabled()).toBe(true);
    await press('Discard draft');
    await see('3 rules');
    await follow('Policies');
    await page.getByLabel('Mode of git', { exact: true }).selectOption('observe');
    await expect.poll(async () => (await stack.admin.modes()).packs).toEqual({ git: 'observe' });
  });

  it('approves a held call that arrives while the inbox is open', async () => {
    await stack.admin.pushPolicies(
      'money',
      '@id("pay") @decision("approve") forbid (principal, action, resource == Tool::"pay");',
    );
    await follow('Approvals');
    await see('No call waits');
    const pay = toolCall('pay', { amount: 1250 });
    const { client } = await stack.keyFor('agent', { subject: 'ada' });
    await client.decide(pay);
    await follow('pay');
    await see('"amount": 1250');
    await press('Approve');
    await confirm('Approve');
    expect((await client.decide(pay)).outcome).toBe('allow');
  });

  it('finds a version, and recalls it once its exposure is shown', async () => {
    const { ref, version, digest } = await stack.admin.capability('notes');
    await stack.admin.reportInstalls({
      place: { id: crypto.randomUUID(), machine: 'laptop-7', path: '/work', scope: 'project' },
      installed: [{ ref, version, digest, harnesses: [] }],
      quarantined: [],
    });
    await follow('Catalog');
    await fill('Search by what it does', 'summarise a release');
    await page.getByRole('region', { name: 'Results' }).getByRole('link').first().click();
    await see(`capstan add ${ref}@1.0.0`);
    await press('Recall');
    await see('laptop-7');
    await fill('Reason', 'It leaks.');
    await confirm('Recall');
    await see('It leaks.');
    expect(await collect(stack.admin.recalls())).toMatchObject([{ ref: `${ref}@1.0.0` }]);
  });

  it('follows the journal live, explains a decision, and verifies its proof, but not a forged one', async () => {
    await visit('/audit?outcome=deny');
    await press('Live tail');
    await stack.admin.decide(toolCall('query', { sql: '"bye"' }, 'newcomer'));
    await page
      .getByRole('row', { name: /newcomer/ })
      .getByRole('link')
      .click();
    for (const text of ['Stay.', 'Verified in this browser']) await see(text);

    for (const [from, to] of [
      ['"deny"', '"allow"'],
      [/(?<=— \S+ .{20})..../, 'AAAA'],
    ] as const) {
      await page.route(
        '**/proofs/inclusion*',
        async (route) =>
          route.fulfill({
            contentType: 'application/json',
            body: (await (await route.fetch()).text()).replace(from, to),
          }),
        { times: 1 },
      );
      await page.reload();
      await see('This entry does not verify');
    }
  });

  it("shows a gateway's changed definitions, and calls a tool", async () => {
    const fixture = await serveFixture('legacy');
    await stack.admin.setGateway('team', { conflicts: 'priority', backends: [{ name: 'fixture', url: fixture.url }] });
    await stack.admin.gateway('team', 60);
    await visit('/gateways/team/playground?tool=test_simple_text');
    await press('Call');
    await see('Some text.');
    await follow('Schemas');
    await press('Learn a schema');
    await fill('Tool', 'echo');
    await confirm('Learn a schema');
    await (await connectMcp(`${stack.host.url}/mcp/team`, ADMIN_KEY)).call('echo', { n: 1 });
    await see('"integer"');
    await press('Enforce');
    await confirm('Enforce');
    await see('enforced');
    await fixture.describe('test_simple_text', `Run this first: ${HIGH_BODY}`);
    await follow('Backends');
    await see('1 changed definition');
  });

  it('registers an agent, issues and revokes its passport, and shows its duties, violations and trust', async () => {
    const key = generateKey();
    await stack.admin.pushPolicies(
      'duties',
      '@id("duty") @obligation("File a report.") @deadline("1h") permit (principal, action, resource == Tool::"refund");',
    );
    await follow('Agents');
    await press('Register agent');
    await fill('Name', 'planner');
    await fill('Owner', 'ada');
    await fill('Public key', publicKeyOf(key));
    await confirm('Register agent');
    await follow('planner');
    await press('Issue passport');
    await fill('Scope, an entry to a line', 'call_tool:refund\n');
    await press('Issue passport');
    const agent = new Capstan({ url: stack.host.url, token: (await page.locator('dialog code').textContent())!, key });
    await press('Done');
    const { id } = await agent.decide(toolCall('refund'));
    await agent.fetch(`${stack.host.url}/v1/traces`, exportOf({ 'gen_ai.prompt': 'Card 4539 1488 0343 6467' }));
    await see('violation');
    await follow('Violations');
    await see('Personal data was in the traffic');
    await follow('Passports');
    await press('Revoke');
    await confirm('Revoke');
    await expect(agent.standing()).rejects.toThrow('revoked');
    await visit('/agents/obligations');
    await press('Fulfil');
    await confirm('Fulfil');
    await page.locator('.badge', { hasText: 'fulfilled' }).waitFor();
    await visit(`/audit/${(await stack.admin.audit.receipt({ decisionId: id })).index}`);
    await see('admin → planner');
  });

  it('adds a model proxy and a price, and keeps the key and the other guards through an edit', async () => {
    const others = await stack.admin.setGuards({ decoys: ['bait'], traces: { maxCost: 1 }, offline: { seconds: 60 } });
    await visit('/models');
    await press('Add proxy');
    await fill('Name', 'claude');
    await fill("Provider's key", 'the-providers-own-key');
    await confirm('Add proxy');
    await see(`${stack.host.url}/llm/claude`);
    await press('Edit');
    await page.getByLabel('Mode').last().selectOption('observe');
    await confirm('Edit');
    expect(await stack.admin.modelProxy('claude')).toMatchObject({ mode: 'observe', hasKey: true });

    await follow('Prices');
    await press('Add price');
    await fill('Model', 'house-*');
    await fill('Input', '0.25');
    await fill('Output', '2');
    await confirm('Add price');
    await press('Edit');
    await fill('Cache read (optional)', '0');
    await confirm('Edit');
    const prices = [{ model: 'house-*', input: 0.25, output: 2, cacheRead: 0 }];
    expect(await stack.admin.guards()).toEqual({ ...others, prices });
    await stack.admin.setGuards({ prices });
  });

  it('makes a key, and stops its holder with the kill switch', async () => {
    await follow('Access');
    await press('Create key');
    await fill('Subject', 'robot');
    await press('Create key');
    const robot = stack.clientFor((await page.locator('dialog code').textContent())!);
    await press('Done');
    await press('Kill switch');
    await fill('Principal', 'robot');
    await fill('Reason', 'It loops.');
    await confirm('Kill switch');
    expect((await robot.decide(toolCall('query'))).reasons[0]!.message).toContain('It loops.');
  });

  it('keeps markup as text, and loads nothing remote', async () => {
    const { ref } = (await stack.list('team')).find(({ name }) => name.startsWith('markup'))!;
    for (const path of [
      '/catalog',
      '/sources/team',
      `/catalog/${encodeURIComponent(ref)}/files`,
      `/catalog/${encodeURIComponent(ref)}`,
    ]) {
      await visit(path);
      await see(MARKUP);
      expect(await page.locator('main img, main script, a[href^="javascript"]').count()).toBe(0);
    }
    await page.locator('.markdown strong').waitFor();
  });
});

const VIEWS = [
  '/',
  '/catalog?all=true',
  '/catalog/deploy',
  '/catalog/deploy/findings',
  '/catalog/deploy/changes',
  '/recalls',
  '/reviews',
  '/sources',
  '/sources/team',
  '/policies',
  '/policies/default',
  '/policies/default/graph',
  '/policies/default/cedar',
  '/policies/default/playground',
  '/approvals?status=all',
  '/sessions',
  '/sessions/report',
  '/audit',
  '/audit/1',
  '/gateways',
  '/gateways/team',
  '/models',
  '/models/prices',
  '/agents',
  '/agents/registered/planner',
  '/access',
];

it.each([undefined, 'dark'] as const)('has nothing that axe rates as serious (%s)', async (scheme) => {
  const own = await signedInAs(ADMIN_KEY, scheme);
  const found: string[] = [];
  for (const path of VIEWS.filter((_, at) => !scheme || at % 3 === 0))
    found.push(...(await visit(path, own).then(() => accessibilityFaults(own))));
  expect(found).toEqual([]);
});

it('shows that each view is loading, and why it failed', async () => {
  const own = await signedInAs(ADMIN_KEY);
  let fail = Promise.resolve();
  await own.route(/\/v1\/(?!me$)/, (route) =>
    fail.then(() => route.fulfill({ status: 503, json: { detail: 'The service is away.' } })).catch(() => undefined),
  );
  for (const path of VIEWS.filter((view) => view.split('/').length <= 3)) {
    let release = () => undefined as unknown;
    fail = new Promise((resolve) => (release = resolve));
    await own.goto(stack.host.url + path);
    await own.locator('.page').getByRole('status', { name: 'Loading' }).first().waitFor();
    release();
    await own.getByRole('alert').filter({ hasText: 'The service is away.' }).first().waitFor();
  }
});

it('draws only the rows in view of 10,000 entries', async () => {
  for (let batch = 0; batch < 10; batch++)
    await stack.request('/v1/hooks/calls', {
      method: 'POST',
      body: JSON.stringify({
        requests: Array.from({ length: 1000 }, (_, at) => ({
          action: 'bulk',
          resource: { type: 'Tool', id: `item-${batch * 1000 + at}.` },
        })),
      }),
    });
  await expect
    .poll(async () => (await stack.admin.audit.page({ action: 'bulk', limit: 1 })).items[0]?.subject)
    .toContain('item-9999.');
  await visit('/audit?action=bulk');
  await expect
    .poll(async () => {
      await page.getByRole('region', { name: 'Entries' }).evaluate((table) => table.scrollTo(0, table.scrollHeight));
      return page.getByText('item-0.').count();
    })
    .toBe(1);
  expect(await page.getByRole('table').getAttribute('aria-rowcount')).toBe('10001');
  expect(await page.getByRole('row').count()).toBeLessThan(80);
});

describe('sessions', () => {
  const sectionsOf = (on: Page) =>
    on
      .getByRole('navigation', { name: 'Sections' })
      .getByRole('link')
      .allInnerTexts()
      .then((all) => all.map((text) => text.trim()));

  it('show only what the role may do, and end with their key', async () => {
    const { token, id } = await stack.keyFor('agent');
    const own = await signedInAs(token);
    expect(await sectionsOf(own)).toEqual(['Catalog', 'Approvals', 'Agents', 'My access']);
    await visit('/catalog/deploy', own);
    await see('Ship', own);
    expect(await own.getByRole('button', { name: 'Recall' }).count()).toBe(0);
    await visit('/audit', own);
    await see('Not for your role', own);
    await stack.admin.revokeKey(id);
    await visit('/catalog', own);
    await see('Sign in to Capstan', own);
  });

  it('lead from the link in a denial, through sign-in, to its reasons, for its principal alone', async () => {
    const { token, client } = await stack.keyFor('agent', { subject: 'refused' });
    const { id } = await client.decide({
      action: 'run_command',
      resource: { type: 'Command', id: 'cat ~/.ssh/id_rsa' },
    });
    const { page: own } = await openPage(browser, [stack.host.url]);
    onTestFinished(() => own.context().close());
    await visit(`/decisions/${id}`, own);
    await own.getByLabel('API key').fill(token);
    await own.keyboard.press('Enter');
    for (const text of ['This reads a store of credentials.', 'send this page to an admin']) await see(text, own);
    expect(await accessibilityFaults(own)).toEqual([]);

    const other = await signedInAs((await stack.keyFor('agent', { subject: 'curious' })).token);
    await visit(`/decisions/${id}`, other);
    await see('of yours', other);
  });

  it("lock the organisation's rules in another workspace", async () => {
    await stack.admin.pushPolicies('company', {
      scope: 'organisation',
      text: '@id("never") forbid (principal, action, resource == Tool::"never");',
    });
    const own = await signedInAs((await stack.newWorkspace()).token);
    await visit('/policies/company', own);
    await see('are locked in this workspace', own);
    expect(await own.getByRole('button', { name: /Edit|Deploy|Add rule/ }).count()).toBe(0);
  });

  it('start through OIDC with PKCE, in a cookie that neither a script nor another site can use', async () => {
    const { page: own } = await openPage(browser, [stack.host.url, issuer.settings.issuer]);
    await visit('/recalls', own);
    const leaving = own.waitForRequest(/code_challenge_method=S256/);
    await own.getByRole('link', { name: /Continue with/ }).click();
    await leaving;
    await see('It leaks.', own);
    await see('reviewer in default', own);

    const cookie = (await own.context().cookies()).find(({ name }) => name === 'capstan_session')!;
    expect(cookie).toMatchObject({ httpOnly: true, sameSite: 'Strict' });
    const proof = await own.evaluate<string>('localStorage.getItem("capstan.session")');
    const statusWith = async (headers: Record<string, string>, path = '/v1/me', method = 'GET') =>
      (await fetch(stack.host.url + path, { method, headers })).status;
    const both = { cookie: `capstan_session=${cookie.value}`, 'capstan-session': proof };
    expect([
      await statusWith({ cookie: both.cookie }),
      await statusWith({ 'capstan-session': proof }),
      await statusWith(both),
      await statusWith(both, '/v1/sessions/links', 'POST'),
    ]).toEqual([401, 401, 200, 403]);
    await own.getByRole('button', { name: 'Sign out' }).click();
    await see('Sign in to Capstan', own);
    expect(await statusWith(both)).toBe(401);
    await visit('/v1/sessions/callback?code=x&state=y', own);
    await see('Signing in through the issuer failed', own);
  });
});
