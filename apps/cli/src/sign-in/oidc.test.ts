import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { renewedToken } from './oidc.js';
import { saveLogin } from './saved.js';

it("never renews with another server's sign-in", async () => {
  const home = mkdtempSync(join(tmpdir(), 'capstan-sign-in-'));
  onTestFinished(() => {
    vi.unstubAllEnvs();
    rmSync(home, { recursive: true });
  });
  for (const name of ['XDG_CONFIG_HOME', 'XDG_STATE_HOME']) vi.stubEnv(name, home);
  saveLogin({ url: 'https://second.invalid', token: 'for-the-second' });

  expect(await renewedToken('https://second.invalid')).toBe('for-the-second');
  await expect(renewedToken('https://first.invalid')).rejects.toMatchObject({ code: 'unauthenticated' });
});
