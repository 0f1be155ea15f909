import { spawn } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import {
  chownSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { CapstanError, messageOf } from '@capstan/errors';
import { readOrCreateSecret } from '@capstan/locations';
import pg from 'pg';
import { freePort } from '../ports.js';
import { ServerProcess, type EmbeddedServer, type HealthCheck, type StartOptions } from '../server-process.js';
import { canRun, unprivilegedAccount, type Account } from './account.js';
import { postgresPrograms } from './programs.js';

const USER = 'capstan';
// Without these the database is ASCII.
const LOCALE = ['--encoding=UTF8', '--locale-provider=builtin', '--builtin-locale=C.UTF-8', '--locale=C'];
// Nothing of ours or the user's, such as PGPORT, may reach the server.
const ENVIRONMENT = { PATH: '/usr/bin:/bin', LC_ALL: 'C', TZ: 'UTC' };

interface Installation {
  programs: string;
  account: Account | undefined;
  folder: string;
  /** An open file descriptor of the folder. */
  descriptor: number;
  /** The path by which the server reaches the folder. */
  reachedAt: string;
}

async function initialise(
  { programs, account, folder, descriptor, reachedAt }: Installation,
  password: string,
): Promise<void> {
  // The cluster is made under another name, so that an interrupted start leaves nothing that looks finished.
  for (const name of readdirSync(folder))
    if (name.startsWith('new-')) rmSync(join(folder, name), { recursive: true, force: true, maxRetries: 5 });
  const staging = `new-${randomUUID()}`;
  const passwordFile = `${staging}.password`;
  writeFileSync(join(folder, passwordFile), password, { mode: 0o600 });
  if (account) chownSync(join(folder, passwordFile), account.uid, account.gid);

  const args = [
    '-D',
    join(reachedAt, staging),
    '-U',
    USER,
    '--auth=scram-sha-256',
    `--pwfile=${join(reachedAt, passwordFile)}`,
    ...LOCALE,
  ];
  const initdb = spawn(join(programs, 'initdb'), args, {
    ...account,
    env: ENVIRONMENT,
    cwd: '/',
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
  });
  let errors = '';
  initdb.stderr?.on('data', (chunk: Buffer) => (errors += chunk.toString()));
  const [code] = (await once(initdb, 'close')) as [number | null];
  rmSync(join(folder, passwordFile));
  if (code !== 0)
    throw new CapstanError('startup_failed', `PostgreSQL could not be set up: ${errors.trim().replaceAll('\n', ' ')}`);
  renameSync(join(folder, staging), join(folder, 'data'));
}

/** Tries to connect, and returns the error if that fails. */
async function connectionFailure(url: string, timeoutMs: number): Promise<unknown> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: timeoutMs }).on(
    'error',
    () => undefined,
  );
  try {
    await client.connect();
    await client.end();
    return undefined;
  } catch (error) {
    return error;
  }
}

function healthOf(url: string, folder: string): HealthCheck {
  async function check(): Promise<string | undefined> {
    if (!existsSync(join(folder, 'data/postmaster.pid'))) return 'its folder is gone, or is another';
    const failure = await connectionFailure(url, 5000);
    // A server that refuses with a reason, as it does while recovering or out of connections, is still healthy.
    return failure === undefined || failure instanceof pg.DatabaseError ? undefined : messageOf(failure);
  }
  return { everyMs: 5000, failures: 3, check };
}

const urlOf = (password: string, port: number | string): string =>
  `postgres://${USER}:${password}@127.0.0.1:${port}/postgres`;

/** The URL of the embedded PostgreSQL that another process runs on a data directory. */
export function runningPostgresUrl(dataDirectory: string): string {
  const [, , , port = ''] = readFileSync(join(dataDirectory, 'postgres/data/postmaster.pid'), 'utf8').split('\n');
  return urlOf(readFileSync(join(dataDirectory, 'postgres.password'), 'utf8').trim(), port);
}

/** Starts PostgreSQL on a free loopback port, behind a password, with its files in the data directory. */
export async function startPostgres(
  dataDirectory: string,
  { isWatched = false }: StartOptions = {},
): Promise<EmbeddedServer> {
  const folder = join(dataDirectory, 'postgres');
  const account = unprivilegedAccount(folder);
  const programs = await postgresPrograms(account);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (account) chownSync(folder, account.uid, account.gid);

  // The account may not be able to pass through the folders above. An inherited descriptor leads straight to this one,
  // so nobody's permissions need to be loosened.
  const reachedAt = canRun(account, 'test', '-w', folder) ? folder : '/proc/self/fd/3';
  const password = readOrCreateSecret(join(dataDirectory, 'postgres.password'), () => randomBytes(24).toString('hex'));
  if (!existsSync(join(folder, 'data'))) {
    const descriptor = openSync(folder, 'r');
    await initialise({ programs, account, folder, descriptor, reachedAt }, password).finally(() =>
      closeSync(descriptor),
    );
  }

  const port = await freePort();
  const url = urlOf(password, port);
  const options = {
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: '',
    max_connections: 300,
    log_checkpoints: 'off',
    jit: 'off',
    // Handing reads to I/O workers costs more than it saves while the files are in the system's cache.
    effective_io_concurrency: 0,
  };
  const server = new ServerProcess({
    name: 'PostgreSQL',
    command: join(programs, 'postgres'),
    args: [
      '-D',
      join(reachedAt, 'data'),
      ...Object.entries(options).flatMap(([name, value]) => ['-c', `${name}=${value}`]),
    ],
    spawnOptions: { ...account, env: ENVIRONMENT },
    openFolder: folder,
    logFile: join(dataDirectory, 'logs/postgres.log'),
    pidFile: join(dataDirectory, 'postgres.pid'),
    // PostgreSQL would mistake a zombie, or an unrelated process with the old id, for a running server.
    prepare: () => rmSync(join(folder, 'data/postmaster.pid'), { force: true }),
    isReady: async () => (await connectionFailure(url, 2000)) === undefined,
    health: isWatched ? healthOf(url, folder) : undefined,
  });
  await server.start();
  return { url, stop: () => server.stop() };
}
