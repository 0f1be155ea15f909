import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { policy } from '@capstan/policy-service';
import { developer } from '../support/developer.js';
import { startIssuer } from '../support/issuer.js';
import { cleanEnv } from '../support/processes.js';
import { PERMIT_ALL } from '../support/requests.js';
import { startStack, type Stack } from '../support/stack.js';

let stack: Stack;
let issuer: Awaited<ReturnType<typeof startIssuer>>;
beforeAll(async () => {
  // So short that every command has to renew its token.
  issuer = await startIssuer({ tokenSeconds: 14 });
  stack = await startStack({ services: [policy], settings: { oidc: { issuers: [issuer.settings] } } });
  await stack.admin.pushPolicies('default', PERMIT_ALL);
});
afterAll(async () => {
  await stack.stop();
  issuer.stop();
});

it('keeps a key private, sends it to its own server only, and forgets it', async () => {
  const [dev, { token }] = [developer(cleanEnv()), await stack.keyFor('agent', { subject: 'bo' })];
  expect((await dev.start(['login', stack.host.url, '--token-file', '-'], 'capstan_wrong').ended).code).toBe(1);
  expect((await dev.start(['login', `${stack.host.url}/`, '--token-file', '-'], `${token}\n`).ended).stdout).toContain(
    'as bo (agent)',
  );
  expect(statSync(join(dev.home, '.config/capstan/login.json')).mode & 0o777).toBe(0o600);
  expect(await dev.run('approval', 'list')).toMatchObject({ code: 0, items: [] });
  expect((await dev.start(['approval', 'list'], '', { CAPSTAN_URL: issuer.settings.issuer }).ended).stderr).toContain(
    'Set CAPSTAN_TOKEN',
  );
  await dev.run('logout');
  expect((await dev.run('approval', 'list')).code).toBe(3);
});

it('signs in by device code, and renews the token for commands and the guard', async () => {
  const dev = developer(cleanEnv());
  const login = dev.start(['login', stack.host.url]);
  await expect.poll(() => login.output.stderr).toMatch(/confirm the code/);
  await issuer.confirm(/code (\S+)\./.exec(login.output.stderr)![1]!);
  expect((await login.ended).stdout).toContain('as ada (reviewer)');

  const saved = () => JSON.parse(readFileSync(join(dev.home, '.config/capstan/login.json'), 'utf8')).grant.refreshToken;
  const first = saved();
  expect((await dev.run('approval', 'list')).code).toBe(0);
  expect(await Promise.all([1, 2].map(() => dev.denialOf('Bash', { command: 'ls' })))).toEqual([undefined, undefined]);
  expect(saved()).not.toBe(first);
});
