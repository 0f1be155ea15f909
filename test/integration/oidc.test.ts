import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { collect } from '@capstan/client';
import { gateway } from '@capstan/gateway-service';
import { startHost } from '@capstan/runtime';
import { Capstan, generateKey, publicKeyOf } from '@capstan/sdk';
import { sync } from '@capstan/sync-service';
import { exportJWK, generateKeyPair, importJWK, SignJWT, UnsecuredJWT, type JWK } from 'jose';
import Provider from 'oidc-provider';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { makeFolder } from '../support/files.js';
import { callMethod, methodOf } from '../support/grpc.js';
import { connectMcp, serveFixture } from '../support/mcp.js';
import { PERMIT_ALL } from '../support/requests.js';
import { startStack, testLog, type Stack } from '../support/stack.js';

const AUDIENCE = 'https://capstan.invalid';
const CLAIMS: Record<string, object> = {
  ops: { realm_access: { roles: ['capstan-admin'] } },
  dev: { groups: ['engineering'] },
  guest: { groups: ['visitors'] },
  single: { groups: 'engineering' },
  // Entra ID's form for someone in over 200 groups.
  crowded: {
    roles: ['staff'],
    _claim_names: { groups: 'src1' },
    _claim_sources: { src1: { endpoint: 'https://graph.invalid' } },
  },
  roleless: { hasgroups: true },
};

const newKey = async (kid: string): Promise<JWK> => ({
  ...(await exportJWK((await generateKeyPair('RS256', { extractable: true })).privateKey)),
  kid,
  alg: 'RS256',
});
const publicPart = ({ kty, n, e, kid }: JWK) => ({ kty, n, e, kid });

function providerWith(keys: JWK[]) {
  return new Provider(issuer, {
    jwks: { keys },
    clients: Object.keys(CLAIMS).map((id) => ({
      client_id: id,
      client_secret: id,
      grant_types: ['client_credentials'],
      response_types: [],
      redirect_uris: [],
    })),
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo: (_, audience) => ({ scope: '', audience, accessTokenFormat: 'jwt' }),
      },
    },
    extraTokenClaims: (_, token) => ({ ...CLAIMS[token.clientId!] }),
    ttl: { ClientCredentials: 600 },
  }).callback();
}

let stack: Stack;
let issuer: string;
let provider: ReturnType<typeof providerWith>;
let firstKey: JWK;
let clusterKey: JWK;

// The provider at the root, and under /cluster what a Kubernetes API server answers: only to a caller with a token.
const front = createServer((request, response) => {
  if (!request.url!.startsWith('/cluster')) return void provider(request, response);
  if (request.headers.authorization !== 'Bearer our-own-pod') return void response.writeHead(403).end();
  response.end(
    JSON.stringify(
      request.url!.endsWith('jwks')
        ? { keys: [publicPart(clusterKey)] }
        : { issuer: `${issuer}/cluster`, jwks_uri: `${issuer}/cluster/openid/v1/jwks` },
    ),
  );
});

beforeAll(async () => {
  await once(front.listen(0, '127.0.0.1'), 'listening');
  issuer = `http://127.0.0.1:${(front.address() as AddressInfo).port}`;
  [firstKey, clusterKey] = [await newKey('first'), await newKey('cluster')];
  provider = providerWith([firstKey]);
  const issuers = [
    {
      issuer,
      audience: AUDIENCE,
      roles: [
        { role: 'admin' as const, claims: { 'realm_access.roles': 'capstan-admin' } },
        { role: 'agent' as const, claims: { groups: ['engineering'] } },
        { role: 'agent' as const, claims: { roles: 'staff' } },
      ],
    },
    {
      issuer: `${issuer}/cluster`,
      audience: 'capstan',
      tokenFile: join(makeFolder({ token: 'our-own-pod\n' }), 'token'),
      workspaceClaim: 'kubernetes.io.namespace',
      roles: [{ role: 'enforcer' as const, claims: { 'kubernetes.io.serviceaccount.name': 'gateway' } }],
    },
  ];
  stack = await startStack({ settings: { oidc: { issuers: issuers as any } } });
});
afterAll(async () => {
  await stack.stop();
  front.close().closeAllConnections();
});

async function tokenFor(client: string, resource = AUDIENCE): Promise<string> {
  const body = new URLSearchParams({ grant_type: 'client_credentials', resource });
  const response = await fetch(`${issuer}/token`, {
    method: 'POST',
    body,
    headers: { authorization: `Basic ${btoa(`${client}:${client}`)}` },
  });
  return ((await response.json()) as any).access_token;
}
const sign = async (key: JWK, claims: object) =>
  new SignJWT({ exp: Date.now() / 1000 + 60, ...claims })
    .setProtectedHeader({ alg: 'RS256', kid: key.kid })
    .sign(await importJWK(key));
const statusOf = async (token: string, path = '/v1/me') => (await stack.request(path, { token })).status;

it('maps claims to roles and groups, on every service and over gRPC', async () => {
  const [ops, dev] = [await tokenFor('ops'), await tokenFor('dev')];
  expect(await stack.clientFor(dev).me()).toMatchObject({
    subject: 'dev',
    roles: ['agent'],
    groups: ['engineering'],
    workspace: 'default',
  });
  for (const path of ['/v1/sources', '/v1/capabilities/-/reviews', '/v1/scans', '/v1/policies', '/v1/audit/entries']) {
    expect([await statusOf(ops, path), await statusOf(dev, path)]).toEqual([200, 403]);
  }
  expect(await statusOf(await tokenFor('guest'), '/v1/search?q=a')).toBe(403);

  await stack.admin.pushPolicies('default', 'permit (principal in THVGroup::"engineering", action, resource);');
  const decide = methodOf('capstan.policy.v1.PolicyService', 'Decide');
  expect(
    (await callMethod(stack.host.grpc!, decide, [{ action: 'call_tool', resource: { type: 'Tool', id: 'a' } }], dev))
      .responses,
  ).toMatchObject([{ outcome: 'allow' }]);

  await stack.admin.setRegistry('eng', { sources: ['any'], claims: { groups: 'engineering', client_id: 'dev' } });
  expect(await collect(stack.clientFor(dev).registries())).toMatchObject([{ name: 'default' }, { name: 'eng' }]);
});

it('holds a forbid on a group to a lone group, and to groups that were left out of the token', async () => {
  await stack.admin.pushPolicies(
    'default',
    `${PERMIT_ALL} @id("f") forbid (principal in THVGroup::"engineering", action, resource == Tool::"pay");`,
  );
  // A gateway in a process of its own learns who is calling from the policy service.
  const alone = await stack.replica([gateway], { oidc: { issuers: [] }, peers: { default: stack.host.grpc } });
  const backend = await serveFixture('legacy');
  await stack.admin.setGateway('hr', { backends: [{ name: 'b', url: backend.url }] });
  await stack.admin.pushPolicies(
    'tools',
    '@id("g") forbid (principal in THVGroup::"engineering", action, resource == Tool::"echo");',
  );
  await expect.poll(async () => (await alone.admin.gateway('hr')).tools).toContain('b_echo');

  for (const [who, cause] of [
    ['single', /^Forbidden by policy f.$/],
    ['crowded', /groups are unknown.*_claim_names/],
  ] as const) {
    const token = await tokenFor(who);
    const decide = (id: string) =>
      stack.clientFor(token).decide({ action: 'call_tool', resource: { type: 'Tool', id } });
    expect(await decide('pay')).toMatchObject({
      outcome: 'deny',
      reasons: [{ message: expect.stringMatching(cause) }],
    });
    expect((await decide('read')).outcome).toBe('allow');
    const { call } = await connectMcp(`${alone.host.url}/mcp/hr`, token);
    await expect(call('b_echo')).rejects.toThrow('Denied by policy');
  }

  await stack.admin.agents.register('aide', { owner: 'crowded', publicKey: publicKeyOf(generateKey()) });
  await expect(
    stack.clientFor(await tokenFor('crowded')).agents.issuePassport({ agent: 'aide', scope: ['*'], seconds: 60 }),
  ).rejects.toThrow('groups, which are unknown');
  await expect(stack.clientFor(await tokenFor('roleless')).me()).rejects.toThrow('hasgroups');
});

it('issues a passport to a person who signed in with a token', async () => {
  const key = generateKey();
  await stack.admin.agents.register('helper', { owner: 'dev', publicKey: publicKeyOf(key) });
  const dev = stack.clientFor(await tokenFor('dev'));
  const { passport } = await dev.agents.issuePassport({ agent: 'helper', scope: ['*'], seconds: 600 });
  await stack.admin.pushPolicies('default', PERMIT_ALL);
  const agent = new Capstan({ url: stack.host.url, token: passport, key, timeoutMs: 30_000 });
  const { id, outcome } = await agent.decide({ action: 'call_tool', resource: { type: 'Tool', id: 'a' } });
  expect([outcome, (await stack.recordOf(id)).data.delegation.chain]).toEqual(['allow', ['dev', 'helper']]);
});

it('works in a process that does not run the policy service', async () => {
  const alone = await startHost({
    services: [sync],
    settings: { ...stack.settings, oidc: { issuers: [] }, peers: { default: stack.host.grpc } },
    log: testLog(),
  });
  onTestFinished(() => alone.stop());
  expect(
    (await fetch(`${alone.url}/v1/sources`, { headers: { authorization: `Bearer ${await tokenFor('ops')}` } })).status,
  ).toBe(200);
});

it('refuses another audience, issuer, key or algorithm, and an expired token', async () => {
  const good = { iss: issuer, aud: AUDIENCE, sub: 'ops', ...CLAIMS.ops };
  expect(await statusOf(await sign(firstKey, good))).toBe(200);
  const refused = [
    await tokenFor('ops', 'https://other.invalid'),
    await sign(firstKey, { ...good, iss: `${issuer}/other` }),
    await sign({ ...clusterKey, kid: 'first' }, good),
    await sign(firstKey, { ...good, exp: Date.now() / 1000 - 60 }),
    await sign(firstKey, { ...good, exp: undefined }),
    await sign(firstKey, { ...good, sub: undefined }),
    new UnsecuredJWT({ ...good, exp: 2e9 }).encode(),
    await new SignJWT({ ...good, exp: 2e9 })
      .setProtectedHeader({ alg: 'HS256', kid: 'first' })
      .sign(Buffer.from(firstKey.n!)),
  ];
  expect(await Promise.all(refused.map((token) => statusOf(token)))).toEqual(refused.map(() => 401));
});

it('follows a key rotation without a restart', async () => {
  provider = providerWith([await newKey('second')]);
  const fresh = await tokenFor('ops');
  await expect.poll(() => statusOf(fresh)).toBe(200);
  expect(await statusOf(await sign(firstKey, { iss: issuer, aud: AUDIENCE, sub: 'late', ...CLAIMS.ops }))).toBe(401);
});

it('takes a Kubernetes service-account token, into the workspace of its namespace', async () => {
  const tokenIn = (namespace: string) =>
    sign(clusterKey, {
      iss: `${issuer}/cluster`,
      aud: ['capstan'],
      sub: `system:serviceaccount:${namespace}:gateway`,
      'kubernetes.io': { namespace, serviceaccount: { name: 'gateway' } },
    });
  expect(await stack.clientFor(await tokenIn('shop')).me()).toMatchObject({
    subject: 'system:serviceaccount:shop:gateway',
    workspace: 'shop',
    roles: ['enforcer'],
  });
  expect(await statusOf(await tokenIn('default'))).toBe(401);
});
