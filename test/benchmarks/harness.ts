import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { CapstanClient } from '@capstan/client';
import { freePort, startNats, startPostgres } from '@capstan/embedded-infra';
import { packagePath } from '@capstan/locations';
import { makeFolder } from '../support/files.js';

export const KEY = 'benchmark-key-that-is-long-enough-to-pass';

export const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1]!;

/** User and system time, which Linux counts in hundredths of a second. */
export function cpuSecondsOf(pids: number[]): number {
  const ticks = pids.flatMap((pid) =>
    readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /s, '').split(' ').slice(11, 13),
  );
  return ticks.reduce((sum, each) => sum + Number(each), 0) / 100;
}

export const residentMiB = (pid: number) =>
  Math.round(Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024);

export async function inParallel(count: number, width: number, work: (at: number) => Promise<void>) {
  let next = 0;
  await Promise.all(
    Array.from({ length: width }, async () => {
      while (next < count) await work(next++);
    }),
  );
}

export async function withCapstan<T>(
  args: string[],
  env: object,
  work: (client: CapstanClient, url: string, server: { grpc: string; pid: number }) => Promise<T>,
  program = packagePath('bin/capstan.js'),
): Promise<T> {
  const child = spawn(process.execPath, [program, ...args, '--json', '--port', '0'], {
    env: {
      ...process.env,
      CAPSTAN_ADMIN_KEY: KEY,
      CAPSTAN_DATA_DIR: makeFolder(),
      CAPSTAN_GRPC_PORT: String(await freePort()),
      CAPSTAN_LOG_LEVEL: 'warn',
      ...env,
    },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const [line] = await once(createInterface(child.stdout), 'line');
    const { url, grpc } = JSON.parse(line);
    return await work(new CapstanClient({ url, token: KEY }), url, { grpc, pid: child.pid! });
  } finally {
    child.kill();
    await once(child, 'close');
  }
}

/** PostgreSQL and NATS of their own, for services that run apart. */
export async function withInfrastructure<T>(
  work: (env: Record<string, string>, natsPid: number) => Promise<T>,
): Promise<T> {
  const folder = makeFolder();
  const [postgres, nats] = await Promise.all([startPostgres(folder), startNats(folder)]);
  try {
    const env = { CAPSTAN_DATABASE_URL: postgres.url, CAPSTAN_NATS_URL: nats.url, CAPSTAN_SERVICE_SECRET: KEY };
    return await work(env, parseInt(readFileSync(join(folder, 'nats.pid'), 'utf8').replace(/^\D*/, '')));
  } finally {
    await Promise.all([postgres.stop(), nats.stop()]);
  }
}

/** A path among the peers' packages, which are installed on first use and are no part of a normal install. */
export function peerPath(path: string): string {
  const cwd = packagePath('test/benchmarks/peers');
  const full = join(cwd, 'node_modules', path);
  if (!existsSync(full))
    execFileSync('npm', ['install', '--no-package-lock', '--ignore-scripts'], { cwd, stdio: 'inherit' });
  return full;
}
