import { audit } from '@capstan/audit-service';
import { collect } from '@capstan/client';
import { policy } from '@capstan/policy-service';
import { startHost } from '@capstan/runtime';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { connectTo } from '../support/nats.js';
import { cleanEnv, cliJson } from '../support/processes.js';
import { ADMIN_KEY, startStack, testLog, type Stack } from '../support/stack.js';

let stack: Stack;
let env: NodeJS.ProcessEnv;
beforeAll(async () => {
  stack = await startStack({ services: [policy, audit] });
  env = cleanEnv({ CAPSTAN_URL: stack.host.url, CAPSTAN_TOKEN: ADMIN_KEY });
});
afterAll(() => stack.stop());

const decide = () => stack.admin.decide({ action: 'call_tool', resource: { type: 'Tool', id: 'weather' } });
const size = async () => (await stack.admin.auditCheckpoint()).size;
const verify = () => cliJson(['audit', 'verify'], env);

/** Changes the journal as a database admin could, and puts it back when the test ends. */
async function tamper(statement: string) {
  const asAdmin = (text: string) =>
    stack.sql(`SET session_replication_role = replica; SET search_path = audit; ${text}`);
  await asAdmin(`CREATE TABLE kept AS TABLE entries; CREATE TABLE kept_logs AS TABLE logs; ${statement}`);
  const restore = () =>
    asAdmin(
      'TRUNCATE entries, logs; INSERT INTO entries TABLE kept; INSERT INTO logs TABLE kept_logs; DROP TABLE kept, kept_logs',
    );
  onTestFinished(async () => void (await restore()));
}

it('holds each event once, with two replicas and redelivery', async () => {
  const replica = await startHost({ services: [policy, audit], settings: stack.settings, log: testLog() });
  onTestFinished(() => replica.stop());
  const decisions = await Promise.all(Array.from({ length: 300 }, decide));

  const { client, manager } = await connectTo(stack.settings.natsUrl!);
  const repeated = await manager.streams.getMessage('CAPSTAN', { last_by_subj: 'capstan.policy.decision.made' });
  await client.publish(repeated!.subject, repeated!.data);
  await expect
    .poll(() => manager.consumers.info('CAPSTAN', 'capstan_audit_journal'))
    .toMatchObject({ num_pending: 0, num_ack_pending: 0 });

  const entries = await collect(stack.admin.auditEntries({ type: 'capstan.policy.decision.made' }));
  expect(entries.map(({ id }) => id).sort()).toEqual(decisions.map(({ id }) => id).sort());
  expect(await verify()).toMatchObject({ code: 0, json: { ok: true, size: 301 } });
});

it('refuses updates and deletions', async () => {
  for (const statement of [
    "UPDATE audit.entries SET body = ''",
    'DELETE FROM audit.entries',
    'TRUNCATE audit.entries',
  ]) {
    await expect(stack.sql(statement)).rejects.toThrow(/append-only/);
  }
});

const FORGED = `replace(body, '"deny"', '"allow"')`;
it.each([
  ['an edited entry', `UPDATE entries SET body = ${FORGED} WHERE index = 7`, { firstBadIndex: 7 }],
  ['a deleted entry', 'DELETE FROM entries WHERE index = 9', { firstBadIndex: 9 }],
  ['a cut tail', 'DELETE FROM entries WHERE index >= 200', { firstBadIndex: 200 }],
  [
    'an edit with a fresh hash',
    `UPDATE entries SET body = ${FORGED}, "leafHash" = sha256('\\x00'::bytea || convert_to(${FORGED}, 'UTF8')) WHERE index = 7`,
    {},
  ],
  ['an emptied journal', 'TRUNCATE entries, logs', { problem: expect.stringContaining('shrank') }],
])('verification catches %s', async (_, statement, expected) => {
  await tamper(statement);
  expect(await verify()).toMatchObject({ code: 1, json: { ok: false, ...expected } });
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
  expect(await verify()).toMatchObject({ code: 0, json: { ok: true, extendsSaved: true } });
});
