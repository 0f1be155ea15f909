import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '@capstan/locations';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { developer } from '../support/developer.js';
import { serveHttp } from '../support/http.js';
import { openWorkspace, type Stack } from '../support/stack.js';

let stack: Stack;
let token: string;
beforeAll(async () => {
  stack = await openWorkspace();
  ({ token } = await stack.keyFor('agent', { subject: 'ada' }));
  await stack.admin.pushPolicies('default', readFileSync(packagePath('examples/policies/agents.cedar'), 'utf8'));
  await stack.admin.pushPolicies(
    'deploys',
    '@id("deploy") @reason("Deploys need a second pair of eyes.") @decision("approve") forbid (principal, action == Action::"run_command", resource) when { context.command == "make deploy" };',
  );
});
afterAll(() => stack.stop());

const LS = ['Bash', { command: 'ls' }] as const;

/** The server behind a front that a test can take down. */
async function flakyFront() {
  const front = { state: 'up' as 'up' | 'down' | 'silent', CAPSTAN_URL: '' };
  front.CAPSTAN_URL = await serveHttp((request, response) => {
    if (front.state === 'down') request.socket.destroy();
    if (front.state !== 'up') return;
    void (async () => {
      const answer = await stack.request(request.url!, {
        method: request.method,
        token: request.headers.authorization!.replace('Bearer ', ''),
        body: request.method === 'GET' ? undefined : Buffer.concat(await request.toArray()),
      });
      response.writeHead(answer.status).end(await answer.text());
    })();
  });
  return front;
}

it('goes in beside existing hooks, once, and comes out alone', async () => {
  const settings =
    '{\n  // ours\n  "hooks": { "PreToolUse": [{ "matcher": "Bash", "hooks": [{ "type": "command", "command": "./lint" }] }] }\n}\n';
  const dev = developer(stack.cliEnv(token), { '.claude/settings.json': settings });
  expect((await dev.run('hooks', 'install')).notes.join()).not.toContain('No policy');
  expect(dev.read('.claude/settings.json')).toMatch(/\/\/ ours[^]*\.\/lint[^]*hook claude-code/);
  expect((await dev.run('hooks', 'install')).wrote).toEqual([]);
  await dev.run('hooks', 'remove');
  expect(dev.read('.claude/settings.json')).toBe(settings);
});

it('warns where no policy would let an agent work', async () => {
  const dev = developer(stack.cliEnv((await stack.newWorkspace()).token));
  expect((await dev.run('hooks', 'install', '--harness', 'codex')).notes.join()).toMatch(/\/hooks.*No policy/);
});

it('denies a held call with its link, and passes the retry once it is approved', async () => {
  const dev = developer(stack.cliEnv(token));
  const deploy = () => dev.denialOf('Bash', { command: 'make deploy' });
  const [, id] = new RegExp(`second pair of eyes.*${stack.host.url}/approvals/(\\S+)`).exec((await deploy())!)!;
  await stack.admin.vote(id!, { decision: 'approve' });
  expect(await deploy()).toBeUndefined();
  expect(await deploy()).toContain('holds this for approval');
});

it("spends no approval while another of a tool call's actions is held", async () => {
  const requests = ['a', 'b'].map((id) => ({
    action: 'run_command',
    resource: { type: 'Command', id },
    context: { command: 'make deploy' },
  }));
  const body = JSON.stringify({ requests, installed: [] });
  const call = async () =>
    ((await (await stack.request('/v1/hooks/calls', { method: 'POST', token, body })).json()) as any).decisions;
  for (const at of [0, 1]) await stack.admin.vote((await call())[at].approvalId, { decision: 'approve' });
  expect(await call()).toMatchObject([{ outcome: 'allow' }, { outcome: 'allow' }]);
});

it('denies with a reason on any error, and before the harness would give up', async () => {
  const [dev, front] = [developer(stack.cliEnv(token)), await flakyFront()];
  expect(await dev.denialOf(...LS, { CAPSTAN_TOKEN: 'capstan_wrong' })).toContain('could not decide');
  expect(await dev.denialOf(...LS, { CAPSTAN_URL: '', CAPSTAN_TOKEN: '' })).toContain('No server runs');
  expect(
    await dev.denialOf(...LS, { CAPSTAN_URL: await serveHttp((_, response) => void response.end('{}')) }),
  ).toContain('not as Capstan does');
  expect(await dev.denialOf('Bash', { command: 'x'.repeat(2 << 20) })).toContain('limits.decisionBytes');
  expect((await dev.start(['hook', 'claude-code'], '{ broken').ended).stdout).toContain('"permissionDecision":"deny"');
  expect((await dev.hook('unknown', {})).code).toBe(2);
  front.state = 'silent';
  expect(await dev.denialOf(...LS, { CAPSTAN_URL: front.CAPSTAN_URL })).toContain('no answer in 4 s');
});

it('decides offline only by a signed bundle that has not expired, and uploads the records', async () => {
  const front = await flakyFront();
  const dev = developer({ ...stack.cliEnv(token), CAPSTAN_URL: front.CAPSTAN_URL }, { '.env': 'KEY=1' });
  const state = join(dev.home, '.local/state/capstan');
  const bundles = () =>
    (existsSync(state) ? readdirSync(state, { recursive: true, encoding: 'utf8' }) : []).filter((path) =>
      path.endsWith('offline.json'),
    );
  expect((await dev.run('hooks', 'refresh')).expiresAt).toBeUndefined();
  await stack.admin.setGuards({ offline: { seconds: 3600 } });
  onTestFinished(async () => void (await stack.admin.setGuards({})));
  await dev.denialOf(...LS);
  await expect.poll(bundles).toHaveLength(1);

  // A damaged copy does not stop a call that the server allows.
  writeFileSync(join(state, bundles()[0]!), '{');
  expect(await dev.denialOf(...LS)).toBeUndefined();
  await dev.run('hooks', 'refresh');

  front.state = 'down';
  const away = { cwd: dev.project, session_id: 'away', tool_name: 'Bash', tool_input: { command: 'echo offline' } };
  expect(await dev.hook('claude-code', away)).toMatchObject({ code: 0, stdout: '' });
  expect(await dev.denialOf('Bash', { command: 'rm -rf /' })).toContain('Capstan denied this: ');
  expect(await dev.denialOf('Bash', { command: 'make deploy' })).toContain('the server is out of reach');
  expect(await dev.denialOf('Grep', { pattern: 'KEY' })).toContain('[secrets.dotenv]');

  const file = join(state, bundles()[0]!);
  const saved = JSON.parse(readFileSync(file, 'utf8'));
  const [header, payload, signature] = saved.bundle.split('.');
  const forged = Buffer.from(Buffer.from(payload, 'base64url').toString().replace('make deploy', 'never')).toString(
    'base64url',
  );
  writeFileSync(file, JSON.stringify({ ...saved, bundle: [header, forged, signature].join('.') }));
  expect(await dev.denialOf(...LS)).toContain('is not signed by it');

  front.state = 'up';
  const other = { CAPSTAN_TOKEN: (await stack.newWorkspace()).token };
  expect(JSON.parse((await dev.start(['hooks', 'refresh', '--json'], '', other).ended).stdout).uploaded).toBe(0);
  await dev.denialOf(...LS);
  await expect
    .poll(async () =>
      (await stack.admin.audit.page({ actor: 'Client:ada' })).items.filter((entry: any) => entry.data.offlineAt),
    )
    .toHaveLength(4);
  const { items } = await stack.admin.audit.page({ actor: 'Client:ada' });
  expect(items.flatMap(({ data }: any) => data.session ?? [])).toEqual(['away']);

  await stack.admin.setGuards({ offline: { seconds: 1 } });
  await dev.run('hooks', 'refresh');
  front.state = 'down';
  await expect.poll(() => dev.denialOf(...LS)).toContain('has expired');
});
