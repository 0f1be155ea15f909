import { createHmac } from 'node:crypto';
import { collect } from '@capstan/client';
import { status } from '@grpc/grpc-js';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { makeFolder, skill } from '../support/files.js';
import { callMethod, methodOf, protoServices } from '../support/grpc.js';
import { ADMIN_KEY, SERVICE_SECRET, startStack, type Stack } from '../support/stack.js';

const OPEN_ROUTES = [
  'GET /.well-known/authzen-configuration',
  'GET /.well-known/capstan-sign-in',
  'GET /.well-known/oauth-protected-resource/mcp/:name',
  'GET /asyncapi.json',
  'GET /healthz',
  'GET /openapi.json',
  'GET /readyz',
  'GET /v1/sessions/callback',
  'GET /v1/sessions/oidc',
  'POST /v1/sessions',
];
const PUBLIC_SERVICES = ['capstan.policy.v1.PolicyService'];

let stack: Stack;
beforeAll(async () => {
  stack = await startStack();
});
afterAll(() => stack.stop());

describe('the route table', () => {
  const fill = (path: string) => path.replace(/:\w+/g, 'x');

  it('is the one that OpenAPI describes', async () => {
    const { paths } = (await (await fetch(`${stack.host.url}/openapi.json`)).json()) as any;
    const documented = Object.entries<object>(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
    );
    expect(documented.sort()).toEqual(
      stack.host.routes.map(({ method, path }) => `${method} ${path.replace(/:(\w+)|(\*)/g, '{$1$2}')}`).sort(),
    );
    expect(documented.length).toBeGreaterThan(25);
  });

  it.each([
    ['no credential', {}],
    ['an unknown key', { authorization: 'Bearer capstan_unknown' }],
    ['another scheme', { authorization: `Basic ${ADMIN_KEY}` }],
  ])('refuses %s everywhere but health and discovery', async (_, headers) => {
    const answered: string[] = [];
    for (const { method, path } of stack.host.routes) {
      const response = await fetch(stack.host.url + fill(path), { method, headers });
      if (response.status !== 401) answered.push(`${method} ${path}`);
      else expect(await response.json()).toMatchObject({ code: 'unauthenticated' });
      if (method === 'GET')
        expect((await fetch(stack.host.url + fill(path), { method: 'HEAD', headers })).status).toBe(response.status);
    }
    expect(answered.sort()).toEqual(OPEN_ROUTES);
  });

  it('lets an agent reach only what it needs to find, fetch and ask', async () => {
    const { token } = await stack.keyFor('agent');
    const reached: string[] = [];
    for (const { method, path } of stack.host.routes) {
      if ((await stack.request(fill(path), { method, token })).status !== 403) reached.push(`${method} ${path}`);
    }
    const protocols = stack.host.routes
      .filter(({ plainErrors }) => plainErrors)
      .map(({ method, path }) => `${method} ${path}`);
    expect(reached.filter((route) => !OPEN_ROUTES.includes(route) && !protocols.includes(route)).sort()).toEqual([
      'DELETE /v1/gateways/-/accounts/:id',
      'DELETE /v1/grants/:id',
      'DELETE /v1/sessions/current',
      'GET /v1/agents',
      'GET /v1/agents/:name',
      'GET /v1/approvals',
      'GET /v1/approvals/:id',
      'GET /v1/audit/decisions/:id',
      'GET /v1/capabilities',
      'GET /v1/capabilities/:ref',
      'GET /v1/capabilities/:ref/archive',
      'GET /v1/capabilities/:ref/file',
      'GET /v1/capabilities/:ref/sbom',
      'GET /v1/capabilities/:ref/versions',
      'GET /v1/gateways',
      'GET /v1/gateways/-/accounts',
      'GET /v1/grants',
      'GET /v1/installs',
      'GET /v1/me',
      'GET /v1/me/standing',
      'GET /v1/model-proxies',
      'GET /v1/obligations',
      'GET /v1/passports',
      'GET /v1/registries',
      'GET /v1/sbom',
      'GET /v1/search',
      'GET /v1/search/status',
      'POST /v1/decisions',
      'POST /v1/decisions/filter',
      'POST /v1/gateways/-/accounts',
      'POST /v1/gateways/-/accounts/consents',
      'POST /v1/guards/usage',
      'POST /v1/hooks/bundle',
      'POST /v1/hooks/calls',
      'POST /v1/hooks/records',
      'POST /v1/installs/check',
      'POST /v1/installs/identify',
      'POST /v1/obligations/:id/fulfilment',
      'POST /v1/passports',
      'POST /v1/passports/-/revocations',
      'POST /v1/sbom',
      'POST /v1/search/feedback',
      'POST /v1/sessions/links',
      'POST /v1/sources/-/submissions',
      'POST /v1/traces',
      'PUT /v1/installs',
    ]);
  });
});

describe('every method in proto/', () => {
  const methods = protoServices().flatMap(([service, definition]) =>
    Object.values(definition).map((method) => ({ service, path: method.path, method })),
  );

  it.each(methods)('$path refuses a call without a credential', async ({ method, service }) => {
    expect((await callMethod(stack.host.grpc!, method, [{}])).code).toBe(status.UNAUTHENTICATED);
    expect((await callMethod(stack.host.grpc!, method, [{}], 'service.sync.forged')).code).toBe(status.UNAUTHENTICATED);
    const asAdmin = await callMethod(stack.host.grpc!, method, [{}], ADMIN_KEY);
    expect(asAdmin.code === status.UNAUTHENTICATED).toBe(!PUBLIC_SERVICES.includes(service));
  });

  it('keeps an internal method to the services that need it', async () => {
    const tokenOf = (name: string) =>
      `service.${name}.${createHmac('sha256', SERVICE_SECRET).update(`capstan service ${name}`).digest('base64url')}`;
    const admit = methodOf('capstan.policy.v1.AdmissionService', 'Admit');
    expect((await callMethod(stack.host.grpc!, admit, [{}], tokenOf('registry'))).code).toBe(status.OK);
    expect((await callMethod(stack.host.grpc!, admit, [{}], tokenOf('search'))).code).toBe(status.PERMISSION_DENIED);
  });
});

describe('keys', () => {
  it('are stored only as hashes, and never journalled', async () => {
    const { token, id } = await stack.keyFor('auditor');
    await expect.poll(async () => JSON.stringify(await collect(stack.admin.audit.entries()))).toContain(id);
    const stored = JSON.stringify([
      await stack.sql('SELECT * FROM policy.api_keys'),
      await stack.sql('SELECT body FROM audit.entries'),
    ]);
    expect(stored).not.toContain(token.slice(-32));
    expect(stored).not.toContain(ADMIN_KEY);
  });

  it('stop working when revoked or expired', async () => {
    const { client, id } = await stack.keyFor('agent');
    expect(await client.me()).toMatchObject({ subject: 'agent', roles: ['agent'], workspace: 'default' });
    await stack.admin.revokeKey(id);
    await expect(client.me()).rejects.toMatchObject({ code: 'unauthenticated' });

    const { token } = await stack.admin.createKey({
      subject: 'brief',
      roles: ['agent'],
      expiresAt: new Date(Date.now() + 3000).toISOString(),
    });
    await expect.poll(async () => (await stack.request('/v1/me', { token })).status).toBe(401);
  });

  it("keep a publisher away from the server's disks", async () => {
    const { client } = await stack.keyFor('publisher');
    for (const location of ['/etc', 'file:///etc/repository']) {
      await expect(client.addSource({ name: 'disk', location })).rejects.toMatchObject({ code: 'forbidden' });
    }
  });

  it('see nothing of another workspace', async () => {
    await stack.add('ours', makeFolder({ 'a/SKILL.md': skill('private-notes') }));
    const { client } = await stack.keyFor('admin', { workspace: 'other' });
    expect(await collect(client.capabilities({ all: true }))).toEqual([]);
    expect(await collect(client.sources())).toEqual([]);
    expect((await client.search('private notes')).items).toEqual([]);
    expect(await collect(client.keys())).toHaveLength(1);
    await expect(client.capability('private-notes')).rejects.toMatchObject({ code: 'not_found' });
    await expect(client.createKey({ subject: 'x', roles: ['admin'], workspace: 'default' })).rejects.toMatchObject({
      code: 'forbidden',
    });
    await expect
      .poll(async () => (await collect(client.audit.entries())).map(({ type }) => type))
      .toEqual(['capstan.policy.key.created']);
  });
});
