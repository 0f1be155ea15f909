import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { policy } from '@capstan/policy-service';
import { registry } from '@capstan/registry-service';
import { scanner } from '@capstan/scanner-service';
import { sync } from '@capstan/sync-service';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Repository } from '../support/files.js';
import { dataPath, skipWithoutData, unpack } from '../support/shared-data.js';
import { validatorFor } from '../support/specs.js';
import { startStack, type Stack } from '../support/stack.js';

describe.skipIf(skipWithoutData)('public MCP catalogs', () => {
  let stack: Stack;
  beforeAll(async () => {
    stack = await startStack({ services: [policy, registry, sync, scanner] });
  });
  afterAll(() => stack.stop());

  async function add(name: string, location: string) {
    await stack.admin.addSource({ name, location });
    await vi.waitUntil(
      async () =>
        (await stack.admin.source(name)).lastRun!.finishedAt &&
        (await stack.admin.catalogSummary(name)).counts.pending === 0,
      { timeout: 150_000, interval: 250 },
    );
    const { counts } = await stack.admin.catalogSummary(name);
    const { status, problems } = (await stack.admin.source(name)).lastRun!;
    expect(status).toBe('succeeded');
    return {
      versions: Object.values(counts).reduce((sum, count) => sum + count),
      errors: problems.filter(({ severity }) => severity === 'error'),
    };
  }

  async function pages(path: string, list: string) {
    const all: any[] = [];
    for (let cursor: string | undefined = ''; cursor !== undefined; cursor = all.at(-1).metadata.nextCursor)
      all.push(await (await stack.request(`${path}?limit=100&cursor=${cursor}`)).json());
    return { all, items: all.flatMap((page) => page[list]) };
  }

  it.each([
    [
      'toolhive-legacy/registry.json',
      (file: any) => [...Object.values(file.servers), ...Object.values(file.remote_servers)],
      0,
    ],
    ['toolhive-upstream-example/upstream-registry.json', (file: any) => file.data.servers, 0],
    ['mcp-registry-seed/seed-2026-04.json', (file: any) => file, 0],
    ['mcp-registry-seed/seed-2025-10.json', (file: any) => file, 0],
    // Seven entries have no name, and one has a remote with no transport.
    ['mcp-registry-seed/seed-2025-05.json', (file: any) => file, 8],
  ])('%s: every entry is stored or reported', async (path, entriesOf, broken) => {
    const file = dataPath('catalogs', path);
    const { versions, errors } = await add(path.replace(/\W/g, '-'), file);
    expect(versions + errors.length).toBe(entriesOf(JSON.parse(readFileSync(file, 'utf8'))).length);
    expect(errors.filter(({ line }) => line! > 1)).toHaveLength(broken);
  });

  it("Docker's catalog keeps every server, with its tools and allowed hosts", async () => {
    const archive = 'catalogs/docker-mcp-registry.tar.gz';
    const folder = join(unpack(archive), 'servers');
    expect(await add('docker', dataPath(archive))).toEqual({ versions: readdirSync(folder).length, errors: [] });
    const { tools } = await stack.admin.capability('local.docker/arm-mcp');
    expect(tools!.map(({ name }) => name)).toEqual(
      JSON.parse(readFileSync(join(folder, 'arm-mcp/tools.json'), 'utf8')).map(({ name }: any) => name),
    );
    expect(tools![0]).toMatchObject({ inputSchema: { type: 'object' } });
    expect((await stack.admin.capability('local.docker/github-official')).permissions).toMatchObject({
      network: { outbound: { allow_port: [443] } },
    });
  });

  it('serves all of them in answers that the MCP Registry specification and the server.json schema accept', async () => {
    const [api, schema] = [
      validatorFor('mcp-registry-openapi/openapi.yaml'),
      validatorFor('server-json/2025-12-11.server.schema.json'),
    ];
    const { all, items } = await pages('/v0.1/servers', 'servers');
    expect(items.length).toBeGreaterThan(850);
    for (const page of all) api('/components/schemas/ServerList', page);
    for (const { server } of items) schema('/definitions/ServerDetail', server);

    const path = `/v0.1/servers/${encodeURIComponent(items[0].server.name)}/versions`;
    api('/components/schemas/ServerList', await (await stack.request(path)).json());
    api('/components/schemas/ServerResponse', await (await stack.request(`${path}/latest`)).json());
    expect(() =>
      api('/components/schemas/ServerResponse', { server: { ...items[0].server, description: '' } }),
    ).toThrow();
  });

  it("serves skills and plugins in answers that ToolHive's specifications accept", async () => {
    const repository = new Repository(unpack('repos/anthropics+claude-plugins-official.tar.gz'));
    repository.commit();
    await add('official', repository.url);
    const api = validatorFor('toolhive-registry-server/swagger.json');
    for (const [noun, title] of [
      ['skill', 'Skill'],
      ['plugin', 'Plugin'],
    ] as const) {
      const base = `/registry/default/v0.1/x/dev.toolhive/${noun}s`;
      const schema = validatorFor(`toolhive-schemas/${noun}.schema.json`);
      const { all, items } = await pages(base, `${noun}s`);
      expect(items.length).toBeGreaterThan(25);
      for (const item of items) schema('', item);

      const one = `${base}/${items[0].namespace}/${items[0].name}`;
      const read = async (path: string) => (await stack.request(path)).json();
      for (const page of [...all, await read(`${one}/versions`)])
        api(`/components/schemas/internal_api_x_${noun}s.${title}ListResponse`, page);
      for (const path of [one, `${one}/versions/${encodeURIComponent(items[0].version)}`])
        expect(await read(path)).toEqual(items[0]);
    }
  });
});
