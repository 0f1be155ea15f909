import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CapstanClient, collect, settle } from '@capstan/client';
import { packagePath } from '@capstan/locations';
import { describeSettings } from '@capstan/settings';
import { credentials, status } from '@grpc/grpc-js';
import { jetstream } from '@nats-io/jetstream';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { deploy, infraFile, readCompose, type Deployment } from '../support/deployment.js';
import { developer } from '../support/developer.js';
import { startDeviceIssuer } from '../support/device-issuer.js';
import { CRITICAL_BODY, makeFolder, Repository, skill } from '../support/files.js';
import { callMethod, methodOf } from '../support/grpc.js';
import { serveHttp } from '../support/http.js';
import { sql } from '../support/infrastructure.js';
import { connectMcp, openGateway, serveFixture } from '../support/mcp.js';
import { connectTo } from '../support/nats.js';
import { cleanEnv, cliJson } from '../support/processes.js';
import { startProxy, type TestProxy } from '../support/proxy.js';
import { PERMIT_ALL } from '../support/requests.js';

let site: Deployment;
let proxy: TestProxy;
let issuer: Awaited<ReturnType<typeof startDeviceIssuer>>;
beforeAll(async () => {
  proxy = await startProxy();
  issuer = await startDeviceIssuer(async (listener) => ({
    url: await proxy.serveHttps('sso.corp.test', listener),
    close: () => proxy.stop(),
  }));
  const secrets = { CAPSTAN_AUDIT_VAULT_TOKEN: 'for-vault', CAPSTAN_SEARCH_EMBEDDER_TOKEN: 'for-the-embedder' };
  site = await deploy({
    dotEnv: { ...proxy.env, ...secrets, CAPSTAN_OIDC_ISSUERS: JSON.stringify([issuer.settings]) },
  });
}, 600_000);
afterAll(() => Promise.all([site.stop(), issuer.stop()]));

const callGrpc = (service: string, name: string, message: object, token = site.token) =>
  callMethod(
    `127.0.0.1:${new URL(site.url).port}`,
    methodOf(`capstan.policy.v1.${service}`, name),
    [message],
    token,
    credentials.createSsl(readFileSync(join(site.secrets, 'ca.crt'))),
  );
const TOOL_CALL = { action: 'call_tool', resource: { type: 'Tool', id: 'x' } };

it('does the whole job through the ingress, with TLS on every connection', async () => {
  const { admin, token } = site;
  const repository = Repository.of({
    'a/SKILL.md': skill('bake'),
    'b/SKILL.md': skill('bad', { body: CRITICAL_BODY }),
  });
  const { admissions } = await settle(
    admin,
    (await admin.addSource({ name: 'team', location: repository.url })).lastRun!,
  );
  expect(admissions).toMatchObject({ admitted: 1, blocked: 1 });
  expect((await admin.search('bake')).items).toMatchObject([{ ref: 'skill:local.team/bake' }]);
  expect((await admin.archive('skill:local.team/bake')).length).toBeGreaterThan(0);

  await admin.pushPolicies('all', PERMIT_ALL);
  const gateway = await openGateway(admin, {
    backends: [{ name: 'fixture', url: (await serveFixture('legacy')).url }],
  });
  expect(await (await connectMcp(gateway.url, token)).call('echo', { n: 1 })).toBe('{"n":1}');
  expect((await callGrpc('PolicyService', 'Decide', TOOL_CALL)).responses).toMatchObject([{ outcome: 'allow' }]);
  expect((await callGrpc('IdentityService', 'Authenticate', {})).code).not.toBe(status.UNAUTHENTICATED);

  expect((await cliJson(['audit', 'verify'], site.cliEnv())).json).toMatchObject({ ok: true });
  const { json, code } = await cliJson(['status'], site.cliEnv());
  expect([code, json.missing, json.services.length]).toEqual([0, [], 9]);
  const connections = await sql(
    site.databaseUrl,
    "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name LIKE 'capstan%'",
  );
  expect(connections).toEqual([{ ssl: true }]);
  const backup = await cliJson(
    ['backup', join(makeFolder(), 'backup')],
    cleanEnv({ ...site.envOf('audit'), CAPSTAN_DATA_DIR: makeFolder() }),
  );
  expect(backup.json).toMatchObject({ keys: [], eventsMissing: 0 });
});

it('signs in at an issuer behind the proxy and the CA of .env, and takes its token of 64 KiB everywhere', async () => {
  await site.admin.pushPolicies('all', PERMIT_ALL);
  const token = await issuer.signLarge(64 << 10);
  const client = new CapstanClient({ url: site.url, token });
  expect(await client.me()).toMatchObject({ subject: 'ada' });
  expect(proxy.hosts()).toEqual(['sso.corp.test']);

  // These services ask the policy service whose token it is.
  expect(await collect(client.registries())).toMatchObject([{ name: 'default' }]);
  const gateway = await openGateway(site.admin, {
    backends: [{ name: 'fixture', url: (await serveFixture('legacy')).url }],
  });
  expect(await (await connectMcp(gateway.url, token)).call('echo', { n: 2 })).toBe('{"n":2}');
  expect(await callGrpc('PolicyService', 'Decide', TOOL_CALL, token)).toMatchObject({
    responses: [{ outcome: 'allow' }],
  });

  issuer.behave({ pkce: 'required', tokenBytes: 64 << 10, idToken: { groups: [] } });
  const dev = developer(cleanEnv({ ...proxy.env, NODE_EXTRA_CA_CERTS: join(site.secrets, 'ca.crt') }));
  expect(await dev.run('login', site.url)).toMatchObject({ code: 0, subject: 'ada' });
});

it("streams a model's answer through the ingress, which logs no key from a query", async () => {
  const piece = (more: object) =>
    `data: ${JSON.stringify({ candidates: [{ content: { role: 'model', parts: [{ text: 'Hello' }] }, ...more }] })}\n\n`;
  let finish = (): unknown => undefined;
  const url = await serveHttp((request, response) => {
    request.resume().on('end', () => response.writeHead(200, { 'content-type': 'text/event-stream' }).write(piece({})));
    finish = () => response.end(piece({ finishReason: 'STOP' }));
  });
  await site.admin.pushPolicies('all', PERMIT_ALL);
  const { proxyUrl } = await site.admin.setModelProxy('gemini', { provider: 'gemini', url });
  const call = (text: string) =>
    fetch(`${proxyUrl}/v1beta/models/house:streamGenerateContent?alt=sse&key=${site.token}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ contents: [{ role: 'user', parts: [{ text }] }] }),
    });
  const reader = (await call('word '.repeat(500_000))).body!.pipeThrough(new TextDecoderStream()).getReader();
  expect((await reader.read()).value).toContain('Hello');
  finish();
  expect((await reader.read()).value).toContain('STOP');

  await site.processOf('gateway').stop();
  expect([(await call('Hi')).status, (await fetch(`${site.url}/v1/model-proxies`)).status]).toEqual([502, 502]);
  expect(site.ingressLog()).toContain('/v1/model-proxies');
  expect(site.ingressLog() + site.logs()).not.toContain(site.token);
  await site.start('gateway', 0);
});

it('gives a secret of .env only to the services that need it', () => {
  const holders = Object.entries(site.variables)
    .filter(([name]) => /(PASSWORD|SECRET|KEY|TOKEN)$/.test(name))
    .map(([name, secret]) => {
      const having = site.names.filter((each) => Object.values(site.envOf(each)).join().includes(secret));
      return [name, having.length === site.names.length ? 'all' : having.join()];
    });
  expect(Object.fromEntries(holders)).toEqual({
    CAPSTAN_SERVICE_SECRET: 'all',
    CAPSTAN_CREDENTIAL_KEY: 'all',
    POSTGRES_PASSWORD: 'all',
    REDIS_PASSWORD: 'all',
    CAPSTAN_ADMIN_KEY: 'policy',
    CAPSTAN_AUDIT_VAULT_TOKEN: 'audit',
    CAPSTAN_SEARCH_EMBEDDER_TOKEN: 'search',
    GRAFANA_PASSWORD: '',
    NATS_OPERATOR_PASSWORD: '',
    NATS_POLICY_PASSWORD: 'policy',
    NATS_REGISTRY_PASSWORD: 'registry',
    NATS_SYNC_PASSWORD: 'sync,sync-worker',
    NATS_SCANNER_PASSWORD: 'scanner,scanner-worker',
    NATS_SEARCH_PASSWORD: 'search',
    NATS_GATEWAY_PASSWORD: 'gateway',
    NATS_AUDIT_PASSWORD: 'audit',
  });
});

it('routes every path of the API to the service that has it', async () => {
  const { paths } = (await (await fetch(`${site.url}/openapi.json`)).json()) as any;
  const lost: string[] = [];
  for (const [path, methods] of Object.entries<object>(paths))
    for (const method of Object.keys(methods)) {
      const response = await fetch(site.url + path.replace(/\{\w+\}/g, 'x'), {
        method: method.toUpperCase(),
        redirect: 'manual',
      });
      if (/There is no such route|<html/i.test(await response.text())) lost.push(path);
    }
  expect(Object.keys(paths).length).toBeGreaterThan(100);
  // The authorization server is off here. Its paths are the policy service's, like any that is not listed.
  expect(lost.filter((path) => !/^\/oauth\/|authorization-server$/.test(path))).toEqual(['/metrics']);
  expect(await (await fetch(`${site.url}/catalog`, { headers: { accept: 'text/html' } })).text()).toContain('<html');
});

it.each([
  ['PostgreSQL', { CAPSTAN_REDIS_URL: undefined }],
  ['Redis', {}],
])("reaches its stores by the site's CA alone, with its jobs in %s", async (_, more) => {
  const startWith = (CAPSTAN_CA_FILE?: string) =>
    site.start('sync', 0, { ...more, NODE_EXTRA_CA_CERTS: undefined, CAPSTAN_CA_FILE });
  await site.processOf('sync').stop();
  await expect(startWith()).rejects.toThrow(/certificate/);
  await startWith(join(site.secrets, 'ca.crt'));
  expect(site.processOf('sync').output.stderr).not.toMatch(/certificate/);
});

it("gives each service all that it needs of NATS, and nothing of another's", async () => {
  const as = (name: string) => connectTo(site.envOf(name).CAPSTAN_NATS_URL!, join(site.secrets, 'ca.crt'));
  const scanner = await as('scanner');
  await scanner.client.publish('capstan.scanner.scan.completed', 'not an event');
  await (await as('registry')).client.publish('capstan.registry.version.published', 'not an event');
  await expect.poll(() => collect(site.admin.audit.deadLetters())).toHaveLength(4);
  for (const { id } of await collect(site.admin.audit.deadLetters())) await site.admin.audit.replayDeadLetter(id);
  await expect.poll(() => collect(site.admin.audit.deadLetters())).toHaveLength(4);
  expect(site.logs()).not.toContain('NATS refused');

  const hasty = jetstream(scanner.connection, { timeout: 1000 });
  await expect(hasty.publish('capstan.policy.decision.made', '{}')).rejects.toThrow(/permission/i);
  await expect(scanner.manager.streams.purge('CAPSTAN')).rejects.toThrow(/permission/i);
  await expect(hasty.consumers.get('CAPSTAN', 'capstan_audit_journal')).rejects.toThrow(/permission/i);
  for (const subject of ['capstan.>', '_INBOX.audit.>'])
    await expect(collect(scanner.connection.subscribe(subject))).rejects.toThrow(/permission/i);
});

it('serves every metric and label that the dashboard, the alerts and the autoscaler read', async () => {
  const { token } = await site.admin.createKey({ subject: 'prometheus', roles: ['auditor'] });
  await new CapstanClient({ url: site.url, token }).decide({ action: 'a', resource: { type: 'Tool', id: 'b' } });
  const scrape = async (name: string) =>
    (await fetch(`${site.urlOf(name)}/metrics`, { headers: { authorization: `Bearer ${token}` } })).text();
  const samples = (await Promise.all(site.names.map(scrape))).join('').split('\n');
  const { components } = parse(infraFile('helm/capstan/values.yaml'));
  const scaling = /query: (.*)/.exec(infraFile('helm/capstan/templates/components.yaml'))![1]!;
  const expressions: string[] = [
    ...parse(infraFile('prometheus/alerts.yml')).groups[0].rules,
    ...JSON.parse(infraFile('grafana/dashboards/capstan.json')).panels.flatMap(({ targets }: any) => targets),
  ].map(({ expr }) => expr);
  for (const { autoscaling } of Object.values<any>(components))
    if (autoscaling) {
      expressions.push(scaling.replace(/\{\{.*?\}\}/g, ''));
      expect(samples.filter((line) => line.startsWith('capstan_queue_jobs')).join()).toContain(
        `queue="${autoscaling.queue}"`,
      );
    }

  for (const expression of expressions.filter((each) => !each.startsWith('up{'))) {
    const [metric] = /\b(?:capstan|process|nodejs)_\w+/.exec(expression)!;
    const sample = samples.find((line) => new RegExp(`^${metric}[{ ]`).test(line));
    const labels = [...expression.matchAll(/by \((.*?)\)|(\w+)=/g)].flatMap(([, list, one]) =>
      (list ?? one!).split(', '),
    );
    // Prometheus adds these two.
    expect([
      metric,
      labels.filter((label) => !/^(job|namespace)$/.test(label) && !sample?.includes(`${label}="`)),
      Boolean(sample),
    ]).toEqual([metric, [], true]);
  }
});

it('has no default secret, and a chart that runs what Compose does', () => {
  const compose = readCompose();
  for (const { environment = {} } of Object.values(compose))
    for (const [name, value] of Object.entries<string>(environment))
      if (value !== '' && /(PASSWORD|SECRET|KEY|(NATS|REDIS|DATABASE)_URL)$/.test(name))
        expect(value).toMatch(/\$\{\w+:\?\}/);

  const { components } = parse(infraFile('helm/capstan/values.yaml'));
  expect(Object.fromEntries(Object.entries<any>(components).map(([name, { args }]) => [name, args]))).toEqual(
    Object.fromEntries(site.names.map((name) => [name, compose[name].command])),
  );
  const chart = readdirSync(packagePath('infra/helm/capstan/templates'))
    .map((file) => infraFile(`helm/capstan/templates/${file}`))
    .join();
  const inChart = new Set(chart.match(/CAPSTAN_(?!PEERS)\w+/g));
  const inCompose = site.names
    .flatMap((name) => Object.keys(compose[name].environment))
    .filter((name) => /^CAPSTAN_(?!PEERS|\w+_TOKEN)/.test(name));
  // Compose takes the CA and the optional tokens from .env.
  expect(inChart).toEqual(new Set([...inCompose, 'CAPSTAN_CA_FILE']));
  expect(parse(infraFile('helm/capstan/values.yaml')).ingress.image).toBe(compose.ingress.image);
  expect(describeSettings().map(({ variable }) => variable)).toEqual(expect.arrayContaining([...inChart]));
});
