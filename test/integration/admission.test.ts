import { collect } from '@capstan/client';
import { policy } from '@capstan/policy-service';
import { registry } from '@capstan/registry-service';
import { scanner } from '@capstan/scanner-service';
import { connectTo } from '../support/nats.js';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { CRITICAL_BODY, HIGH_BODY, makeFolder, skill, writeFiles } from '../support/files.js';
import { listenHttp } from '../support/http.js';
import { server, zip } from '../support/samples.js';
import { startStack, type Stack } from '../support/stack.js';

let stack: Stack;
const folder = makeFolder({
  'clean/SKILL.md': skill('clean', { description: 'Converts spreadsheets to charts.', version: '1.0.0' }),
  'held/SKILL.md': skill('held', { description: 'Converts spreadsheets to slides.', body: HIGH_BODY }),
  'blocked/SKILL.md': skill('blocked', { description: 'Converts spreadsheets to letters.', body: CRITICAL_BODY }),
});

beforeAll(async () => {
  stack = await startStack();
  await stack.add('team', folder);
});
afterAll(() => stack.stop());

const states = async () =>
  (await stack.list('team')).map(
    ({ name, version, admission }) => `${name}${name === 'clean' ? `@${version}` : ''} ${admission}`,
  );

describe('the default policy', () => {
  it('admits, holds and blocks by the scan, and records why', async () => {
    expect(await states()).toEqual(['blocked blocked', 'clean@1.0.0 admitted', 'held review']);
    const blocked = await stack.admin.capability('blocked');
    expect(blocked.reasons).toMatchObject([{ policyId: 'admission.critical-finding' }]);
    expect((await stack.admin.scanReport(blocked.scan!.id)).findings).toMatchObject([
      { rule: 'download-execute/remote-code', file: 'SKILL.md', line: 7 },
    ]);
    await expect
      .poll(async () =>
        (await stack.admin.audit.page({ decisionId: blocked.decisionId })).items.map(({ type }) => type),
      )
      .toEqual(['capstan.policy.decision.made', 'capstan.registry.version.blocked']);
  });

  it('serves an agent only what is admitted, on every read path', async () => {
    const { client } = await stack.keyFor('agent');
    expect(await collect(client.capabilities({ all: true }))).toMatchObject([{ name: 'clean' }]);
    expect((await client.search('convert a spreadsheet')).items).toMatchObject([{ name: 'clean' }]);
    for (const name of ['held', 'blocked']) {
      await expect(client.capability(name)).rejects.toMatchObject({ code: 'not_found' });
      await expect(client.archive(name)).rejects.toMatchObject({ code: 'not_found' });
      await expect(stack.admin.archive(name)).rejects.toMatchObject({ code: 'not_admitted' });
    }
    const { token } = await stack.keyFor('reviewer');
    expect(await (await stack.request('/v1/capabilities/held/file?path=SKILL.md', { token })).text()).toContain(
      HIGH_BODY,
    );
  });

  it('keeps serving the last good version when a new one is blocked', async () => {
    writeFiles(folder, { 'clean/SKILL.md': skill('clean', { version: '2.0.0', body: CRITICAL_BODY }) });
    await stack.resync('team');
    expect(await states()).toEqual(['blocked blocked', 'clean@1.0.0 admitted', 'clean@2.0.0 blocked', 'held review']);
    const { client } = await stack.keyFor('agent');
    expect((await client.capability('clean@latest')).version).toBe('1.0.0');
    expect(await collect(client.versions('clean'))).toHaveLength(1);
    await expect(client.archive('clean@2.0.0')).rejects.toMatchObject({ code: 'not_found' });
  });
});

it('pages through a list without a gap or a repeat', async () => {
  const paged = [];
  for (let cursor: string | undefined = ''; cursor !== undefined;) {
    const page: any = await (
      await stack.request(`/v1/capabilities?all=true&limit=1${cursor && `&cursor=${cursor}`}`)
    ).json();
    paged.push(...page.items);
    cursor = page.nextCursor;
  }
  expect(paged).toEqual(await stack.list('team'));
  expect(await (await stack.request('/v1/capabilities?cursor=nonsense')).json()).toMatchObject({
    code: 'invalid_request',
  });
});

it('decides again when a policy about admission changes, and is never swayed by another', async () => {
  const decisionOf = async () => (await stack.admin.capability('clean@1.0.0')).decisionId;
  const before = await decisionOf();
  await stack.admin.pushPolicies(
    'tools',
    'forbid (principal, action, resource) when { context.arg_environment == "production" };',
  );
  await stack.admin.pushPolicies(
    'default',
    '@decision("warn") forbid (principal, action, resource) when { action == Action::"admit" };',
  );
  await expect.poll(decisionOf).not.toBe(before);
  expect((await stack.admin.capability('clean@1.0.0')).admission).toBe('admitted');

  await stack.admin.pushPolicies(
    'default',
    'forbid (principal, action == Action::"admit", resource) when { resource.name == "clean" };',
  );
  await expect.poll(async () => (await stack.admin.search('spreadsheet')).items).toEqual([]);
  await stack.admin.pushPolicies('default', '');
  await expect.poll(states).toEqual(['blocked blocked', 'clean@1.0.0 admitted', 'clean@2.0.0 blocked', 'held review']);
});

it('ignores a scan that is delivered again', async () => {
  const before = await stack.sql('SELECT id, round, "decisionId" FROM registry.versions ORDER BY id');
  const { client, manager } = await connectTo(stack.settings.natsUrl!);
  const scanned = await manager.streams.getMessage('CAPSTAN', { last_by_subj: 'capstan.scanner.scan.completed' });
  const { seq } = await client.publish(scanned!.subject, scanned!.data);
  await expect
    .poll(async () => (await manager.consumers.info('CAPSTAN', 'capstan_registry_scans')).ack_floor.stream_seq)
    .toBeGreaterThanOrEqual(seq);
  expect(await stack.sql('SELECT id, round, "decisionId" FROM registry.versions ORDER BY id')).toEqual(before);
});

it('recovers a version whose scan and events were lost', async () => {
  await stack.sql(
    "UPDATE registry.versions SET scan = NULL, rules = NULL, outcome = 'pending', admission = 'pending', \"createdAt\" = now() - interval '1 hour'",
  );
  await stack.sql(
    "DELETE FROM scanner.scans WHERE verdict = 'review'; DELETE FROM scanner.targets WHERE ref LIKE '%/held'",
  );
  await expect.poll(states).toEqual(['blocked blocked', 'clean@1.0.0 admitted', 'clean@2.0.0 blocked', 'held review']);
});

it("keeps other sources out of the gateways' namespace", async () => {
  await stack.add('posing', makeFolder({ 'server.json': JSON.stringify(server('gateway.team/tickets')) }));
  expect(await stack.list('posing')).toMatchObject([{ ref: 'mcp-server:local.gateway.team/tickets' }]);
});

it('decides by the living one of two namesakes', async () => {
  await stack.admin.pushPolicies('tools', '');
  await stack.add('old', makeFolder({ 'SKILL.md': skill('moved') }));
  await stack.admin.removeSource('old');
  await stack.add('new', makeFolder({ 'SKILL.md': skill('moved') }));
  const install = () => stack.admin.decide({ action: 'install', resource: { type: 'Capability', id: 'moved' } });

  await expect.poll(install).toMatchObject({ outcome: 'allow' });
});

describe('on a new installation', () => {
  const asked = { count: 0, isUp: false };
  let fresh: Stack;
  beforeAll(async () => {
    const { url, close } = await listenHttp((_, response) => {
      asked.count++;
      response.writeHead(asked.isUp ? 200 : 503).end('{"isHigh": false}');
    });
    fresh = await startStack({
      services: [policy, registry, scanner],
      settings: { policy: { claimProviders: [{ name: 'risk', url }] } },
    });
    return () => fresh.stop().finally(close);
  });

  it('policy starts though only a registry has moved the feed', async () => {
    await fresh.admin.setRegistry('early', { sources: ['later'] });
    const { admin } = await fresh.replica([policy], { peers: { default: fresh.host.grpc! } });
    expect((await admin.decide({ action: 'install', resource: { type: 'Capability', id: 'a' } })).outcome).toBe('deny');
  });

  it("a version waits out a claim provider's outage", async () => {
    await fresh.admin.pushPolicies(
      'risk',
      'forbid (principal, action == Action::"admit", resource) when { context.claims.risk.isHigh };',
    );
    await fresh.admin.publish(await zip({ 'SKILL.md': skill('patient') }), {});
    const admission = async () => (await fresh.admin.capability('patient')).admission;
    await expect.poll(() => asked.count).toBeGreaterThan(1);
    expect(await admission()).toBe('pending');
    asked.isUp = true;
    await expect.poll(admission).toBe('admitted');
  });
});
