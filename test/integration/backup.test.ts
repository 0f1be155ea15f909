import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { CapstanClient, collect, settle } from '@capstan/client';
import { expect, it, onTestFinished } from 'vitest';
import { makeFolder, skill } from '../support/files.js';
import { createDatabase, sql } from '../support/infrastructure.js';
import { cleanEnv, cliJson, launchCli } from '../support/processes.js';
import { PERMIT_ALL, toolCall } from '../support/requests.js';

async function up(env: NodeJS.ProcessEnv) {
  const child = launchCli(['up', '--json', '--port', '0', '--grpc-port', '0'], env);
  onTestFinished(async () => void (await child.stop()));
  return { child, client: new CapstanClient(JSON.parse(await child.waitFor(/\n/))) };
}

it('backs up a running and a stopped install, and restores all of it or nothing, embedded or external', async () => {
  const folder = makeFolder();
  const at = (name: string) => join(folder, name);
  const install = (name: string, more = {}) => cleanEnv({ CAPSTAN_DATA_DIR: at(name), ...more });
  const first = await up(install('first'));
  const source = makeFolder({
    'a/SKILL.md': skill('bake', { body: 'Tabs\tand\n\\.\nlines.' }),
    'a/logo.bin': Buffer.from([0, 255, 10, 92, 46, 10]),
  });
  await settle(first.client, (await first.client.addSource({ name: 'team', location: source })).lastRun!);
  await first.client.pushPolicies('all', PERMIT_ALL);
  const { id } = await first.client.decide(toolCall('before'));
  const archive = await first.client.archive('bake');
  expect((await cliJson(['backup', at('running')], install('first'))).json).toMatchObject({
    keys: ['audit.key', 'service.secret', 'admin.key'],
    eventsMissing: 0,
  });
  expect(statSync(at('running')).mode & 0o077).toBe(0);
  const { verifierKey } = await first.client.audit.checkpoint();
  await first.child.stop();
  expect((await cliJson(['backup', at('stopped'), '--no-keys'], install('first'))).json).toMatchObject({
    keys: [],
    eventsMissing: 0,
  });
  expect(gunzipSync(readFileSync(at('stopped'))).toString()).not.toContain('PRIVATE KEY');

  const external = await createDatabase();
  const whole = readFileSync(at('running'));
  const spoilt = {
    short: whole.subarray(0, -4),
    flipped: Buffer.from(whole).fill(0, whole.length - 8, whole.length - 4),
    other: Buffer.from('Hello\n'),
  };
  for (const [name, bytes] of Object.entries(spoilt)) {
    writeFileSync(at(name), bytes);
    const { code, stderr } = await launchCli(
      ['restore', at(name)],
      install('third', { CAPSTAN_DATABASE_URL: external }),
    ).ended;
    expect([code, stderr]).toEqual([1, expect.stringContaining('The backup cannot be read')]);
  }
  expect([
    await sql(external, "SELECT FROM pg_namespace WHERE nspname = 'audit'"),
    existsSync(at('third/audit.key')),
  ]).toEqual([[], false]);

  for (const env of [install('second'), install('third', { CAPSTAN_DATABASE_URL: external })]) {
    expect((await cliJson(['restore', at('running')], env)).code).toBe(0);
    const { client, child } = await up(env);
    expect((await launchCli(['restore', at('running')], env).ended).stderr).toContain('already run on this database');
    expect(await client.archive('bake')).toEqual(archive);
    expect((await client.search('bake')).items).toHaveLength(1);
    await client.createKey({ subject: 'later', roles: ['agent'] });
    const later = await client.decide(toolCall('after'));
    expect(later.outcome).toBe('allow');
    await expect
      .poll(async () => (await collect(client.audit.entries())).map((entry) => entry.id))
      .toEqual(expect.arrayContaining([id, later.id]));
    expect((await cliJson(['audit', 'verify', '--key', verifierKey], env)).json).toMatchObject({ ok: true });
    await child.stop();
  }
  await expect(sql(external, 'DELETE FROM audit.entries')).rejects.toThrow();
});
