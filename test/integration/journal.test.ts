import { createPublicKey } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { audit } from '@capstan/audit-service';
import { collect } from '@capstan/client';
import { policy } from '@capstan/policy-service';
import { canonicalJson } from '@capstan/text';
import { verifyCheckpoint } from '@sigstore/verify/dist/tlog/checkpoint.js';
import { verifyMerkleInclusion } from '@sigstore/verify/dist/tlog/merkle.js';
import canonicalize from 'canonicalize';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { makeFolder } from '../support/files.js';
import { connectTo } from '../support/nats.js';
import { cleanEnv, cliJson, launchCli } from '../support/processes.js';
import { toolCall } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

let stack: Stack;
let env: NodeJS.ProcessEnv;
beforeAll(async () => {
  stack = await startStack({ services: [policy, audit] });
  env = stack.cliEnv();
});
afterAll(() => stack.stop());

const decide = () => stack.admin.decide(toolCall('weather', { city: 'Zürich' }));
const size = async () => (await stack.admin.audit.checkpoint()).size;
const verify = (...args: string[]) => cliJson(['audit', 'verify', ...args], env);
const offline = (...args: string[]) =>
  cliJson(['audit', 'verify', ...args], cleanEnv({ CAPSTAN_DATA_DIR: makeFolder() }));

/** Changes the journal as a database admin could, and puts it back when the test ends. */
async function tamper(statement: string, values?: unknown[]) {
  const asAdmin = (text: string) =>
    stack.sql(`SET session_replication_role = replica; SET search_path = audit; ${text}`);
  await asAdmin('CREATE TABLE kept AS TABLE entries; CREATE TABLE kept_logs AS TABLE logs');
  onTestFinished(
    async () =>
      void (await asAdmin(
        'TRUNCATE entries, logs; INSERT INTO entries TABLE kept; INSERT INTO logs TABLE kept_logs; DROP TABLE kept, kept_logs',
      )),
  );
  await asAdmin(statement);
  if (values) {
    await stack.sql('INSERT INTO audit.entries SELECT * FROM json_populate_recordset(NULL::audit.entries, $1)', [
      values[0],
    ]);
    await stack.sql('INSERT INTO audit.logs SELECT * FROM json_populate_recordset(NULL::audit.logs, $1)', [values[1]]);
  }
}

it('holds each event once, with two replicas and redelivery', async () => {
  await stack.replica([policy, audit]);
  const decisions = await Promise.all(Array.from({ length: 300 }, decide));

  const { client, manager } = await connectTo(stack.settings.natsUrl!);
  const repeated = await manager.streams.getMessage('CAPSTAN', { last_by_subj: 'capstan.policy.decision.made' });
  await client.publish(repeated!.subject, repeated!.data);
  // Only the journal itself may say that it was pruned.
  const type = 'capstan.audit.journal.pruned';
  await client.publish(type, JSON.stringify({ ...repeated!.json<object>(), id: 'forged', type, data: { to: 100 } }));
  await expect
    .poll(() => manager.consumers.info('CAPSTAN', 'capstan_audit_journal'))
    .toMatchObject({ num_pending: 0, num_ack_pending: 0 });

  const entries = await collect(stack.admin.audit.entries({ type: 'capstan.policy.decision.made' }));
  expect(entries.map(({ id }) => id).sort()).toEqual(decisions.map(({ id }) => id).sort());
  expect(await verify()).toMatchObject({ code: 0, json: { ok: true, size: 301 } });
});

it("gives inclusion proofs that Sigstore's verifier accepts", async () => {
  for (const index of [0, 1, 127, 128, 255, 256, 299, 300]) {
    const { event, hashes, note, verifierKey, origin } = await stack.admin.audit.receipt({ index });
    const [, id, encoded] = /\+([\da-f]{8})\+(.*)/.exec(verifierKey)!;
    const x = Buffer.from(encoded!, 'base64').subarray(1).toString('base64url');
    const tlog = {
      logID: Buffer.from(id!, 'hex'),
      baseURL: origin,
      publicKey: createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } }),
    };
    const entry: any = {
      canonicalizedBody: Buffer.from(canonicalize(event)!),
      inclusionProof: {
        logIndex: String(index),
        hashes: hashes.map((hash) => Buffer.from(hash, 'base64')),
        checkpoint: { envelope: note },
      },
    };
    const checkpoint = verifyCheckpoint(entry, [tlog as any]);
    verifyMerkleInclusion(entry, checkpoint);
    expect(() => verifyMerkleInclusion({ ...entry, canonicalizedBody: Buffer.from('{}') }, checkpoint)).toThrow(
      /root hash/,
    );
  }
});

describe('with only the public key', () => {
  it('a receipt verifies, unless it is edited', async () => {
    const { id } = await stack.recordOf((await decide()).id);
    const [file, { verifierKey }] = [join(makeFolder(), 'receipt.json'), await stack.admin.audit.checkpoint()];
    await cliJson(['audit', 'prove', id, '--output', file], env);
    expect(await offline(file, '--key', verifierKey)).toMatchObject({ code: 0, json: { entry: { event: { id } } } });
    expect((await offline(file)).code).toBe(2);
    writeFileSync(file, canonicalJson(JSON.parse(readFileSync(file, 'utf8').replace('"deny"', '"allow"'))));
    expect(await offline(file, '--key', verifierKey)).toMatchObject({
      code: 1,
      json: { problem: expect.stringContaining('not number') },
    });
  });

  it('an export verifies, in any encoding, unless it is edited', async () => {
    const run = async (...args: string[]) => (await launchCli(['audit', ...args], env).ended).stdout;
    const text = await run('export');
    const folder = makeFolder({
      key: await run('key'),
      plain: text,
      document: await run('export', '--json'),
      windows: Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
      edited: text.replace('"deny"', '"allow"'),
    });
    const check = (name: string) => offline(join(folder, name), '--key', join(folder, 'key'));
    for (const name of ['plain', 'document', 'windows'])
      expect((await check(name)).json).toMatchObject({ ok: true, size: 302 });
    expect(await check('edited')).toMatchObject({ code: 1, json: { firstBadIndex: 1 } });
  });
});

it('refuses updates and deletions', async () => {
  for (const statement of ["UPDATE audit.entries SET body = ''", 'DELETE FROM audit.entries', 'TRUNCATE audit.entries'])
    await expect(stack.sql(statement)).rejects.toThrow(/append-only/);
});

const FORGED = `replace(body, '"deny"', '"allow"')`;
const swap = (columns: string) =>
  `UPDATE entries SET (${columns}) = (SELECT ${columns} FROM kept WHERE kept.index = 25 - entries.index) WHERE index IN (12, 13)`;
it.each([
  ['an edited entry', `UPDATE entries SET body = ${FORGED} WHERE index = 7`, 7],
  [
    'an edit with a fresh hash',
    `UPDATE entries SET body = ${FORGED}, hashes = sha256('\\x00'::bytea || convert_to(${FORGED}, 'UTF8')) WHERE index = 7`,
    7,
  ],
  ['a deleted entry', 'DELETE FROM entries WHERE index = 9', 9],
  ['two entries swapped', swap('body, hashes'), 12],
  ['a cut tail', 'DELETE FROM entries WHERE index >= 200', 200],
  [
    'bodies dropped as if by retention',
    'UPDATE entries SET body = NULL WHERE index < 5; UPDATE logs SET pruned = 5',
    0,
  ],
  ['an emptied journal', 'TRUNCATE entries, logs', 0],
])('verification names %s', async (_, statement, firstBadIndex) => {
  await tamper(statement);
  expect(await verify()).toMatchObject({ code: 1, json: { ok: false, firstBadIndex } });
});

it('verification catches a whole tree rebuilt under another key', async () => {
  const forger = await startStack({ services: [policy, audit] });
  onTestFinished(() => forger.stop());
  await Promise.all(Array.from({ length: 400 }, () => forger.admin.decide(toolCall('weather'))));
  await expect.poll(async () => (await forger.admin.audit.checkpoint()).size).toBe(401);
  const dump = async (table: string) =>
    (await forger.sql(`SELECT json_agg(t)::text AS rows FROM audit.${table} t`))[0].rows;
  await tamper('TRUNCATE entries, logs', [await dump('entries'), await dump('logs')]);
  for (const result of [await verify(), await verify('--quick'), await verify('--reset')])
    expect(result).toMatchObject({
      code: 1,
      json: { problem: expect.stringContaining('not signed by the trusted key') },
    });
});

it('never signs on top of a forged tree, and loses nothing meanwhile', async () => {
  const before = await size();
  const [{ frontier }] = await stack.sql('SELECT frontier FROM audit.logs');
  await stack.sql('UPDATE audit.logs SET frontier = set_byte(frontier, 0, get_byte(frontier, 0) # 1)');
  await decide();
  await expect.poll(async () => (await fetch(`${stack.host.url}/readyz`)).text()).toContain('cannot be extended');
  expect(await size()).toBe(before);

  await stack.sql('UPDATE audit.logs SET frontier = $1', [frontier]);
  await expect.poll(size).toBe(before + 1);
  expect(await verify('--quick')).toMatchObject({ code: 0, json: { ok: true, extendsSaved: true } });
});

it('goes on under a new key, which those who trusted the old one follow', async () => {
  const before = await stack.admin.audit.checkpoint();
  const after = await stack.admin.audit.rotateKey();
  expect(after.origin).toBe(before.origin);
  expect(after.verifierKey).not.toBe(before.verifierKey);
  await Promise.all(Array.from({ length: 20 }, async () => stack.recordOf((await decide()).id)));
  const witnessed = join(makeFolder({ note: before.note }), 'note');
  for (const args of [[], ['--checkpoint', witnessed], ['--key', before.verifierKey]])
    expect(await verify(...args)).toMatchObject({ code: 0, json: { verifierKey: after.verifierKey } });
  expect((await stack.admin.audit.page({ type: 'capstan.audit.key.rotated' })).items).toMatchObject([
    { data: { previousKey: before.verifierKey, newKey: after.verifierKey } },
  ]);
});
