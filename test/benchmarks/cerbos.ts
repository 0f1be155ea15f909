import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '@capstan/embedded-infra';
import { makeFolder } from '../support/files.js';
import { peerPath } from './harness.js';

/** Cerbos on loopback, with telemetry off and decisions logged to a file. */
export async function withCerbos<T>(
  policies: object[],
  work: (server: { url: string; grpc: string; pid: number }) => Promise<T>,
): Promise<T> {
  const program = peerPath('@cerbos/cerbos-linux-x64/cerbos-linux-x64');
  chmodSync(program, 0o755);
  const [http, grpc] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const directory = makeFolder(
    Object.fromEntries(policies.map((policy, at) => [`${at}.json`, JSON.stringify(policy)])),
  );
  const config = {
    server: { httpListenAddr: http, grpcListenAddr: grpc, apiExplorerEnabled: false },
    storage: { driver: 'disk', disk: { directory, watchForChanges: false } },
    telemetry: { disabled: true },
    audit: {
      enabled: true,
      accessLogsEnabled: false,
      decisionLogsEnabled: true,
      backend: 'file',
      file: { path: join(makeFolder(), 'audit.log') },
    },
  };
  const file = join(makeFolder({ 'cerbos.yaml': JSON.stringify(config) }), 'cerbos.yaml');
  const child = spawn(program, ['server', `--config=${file}`, '--log-level=error'], {
    env: { CERBOS_NO_TELEMETRY: '1', HOME: makeFolder() },
    stdio: 'inherit',
  });
  try {
    while (!(await fetch(`http://${http}/_cerbos/health`).catch(() => undefined))?.ok) {
      if (child.exitCode !== null) throw new Error('Cerbos did not start');
      await sleep(200);
    }
    return await work({ url: `http://${http}`, grpc, pid: child.pid! });
  } finally {
    if (child.kill()) await once(child, 'close');
  }
}
