// What docker-compose.yml describes, as processes on loopback. Only addresses and paths are changed.
import { execFileSync } from 'node:child_process';
import { appendFileSync, chownSync, copyFileSync, chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { CapstanClient } from '@capstan/client';
import { freePort, greets, natsProgram, ServerProcess, startPostgres } from '@capstan/embedded-infra';
import { packagePath } from '@capstan/locations';
import { Agent, getGlobalDispatcher, setGlobalDispatcher } from 'undici';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { makeFolder, writeFiles } from './files.js';
import { sql } from './infrastructure.js';
import { redisProgram } from './local-servers.js';
import { cleanEnv, launchCli, type Launched } from './processes.js';
import { debianProgram } from './programs.js';

export const infraFile = (path: string) => readFileSync(packagePath('infra', path), 'utf8');
export const readCompose = (fill = (text: string) => text) =>
  parse(fill(readFileSync(packagePath('docker-compose.yml'), 'utf8')), { merge: true, maxAliasCount: -1 })
    .services as Record<string, any>;

const ports = async (count: number) => {
  const free = new Set<number>();
  while (free.size < count) free.add(await freePort());
  return [...free];
};
const listens = (port: number) => greets(port, 'INFO');

/** The embedded PostgreSQL stands in for the image, with the same certificate, password and database. */
async function startTlsPostgres(folder: string, secrets: string, password: string) {
  const server = await startPostgres(folder);
  const data = join(folder, 'postgres/data');
  for (const ending of ['crt', 'key']) {
    const path = join(data, `server.${ending}`);
    copyFileSync(join(secrets, `postgres.${ending}`), path);
    chmodSync(path, 0o600);
    chownSync(path, statSync(data).uid, statSync(data).gid);
  }
  await sql(server.url, 'CREATE DATABASE capstan');
  await sql(server.url, 'ALTER SYSTEM SET ssl = on');
  await sql(server.url, 'SELECT pg_reload_conf()');
  expect(new URL(server.url).password).toBe(password);
  return { ...server, url: server.url.replace(/postgres$/, 'capstan') };
}

interface DeployOptions {
  replicas?: number;
  natsNodes?: number;
  /** What the operator adds to `.env`. */
  dotEnv?: Record<string, string>;
}

export async function deploy({ replicas = 1, natsNodes = 1, dotEnv = {} }: DeployOptions = {}) {
  const folder = makeFolder();
  const secrets = join(folder, 'infra/secrets');
  execFileSync(packagePath('infra/make-secrets.sh'), ['localhost', folder]);
  for (const [name, value] of Object.entries(dotEnv)) appendFileSync(join(folder, '.env'), `${name}='${value}'\n`);
  const variables = parseEnv(readFileSync(join(folder, '.env'), 'utf8')) as Record<string, string>;
  const compose = readCompose((text) =>
    text
      .replace(/\$\{(\w+):[?-][^}]*\}/g, (_, name: string) => variables[name] ?? "''")
      .replaceAll('/run/secrets', secrets),
  );
  const names = Object.keys(compose).filter((name) => compose[name].image.startsWith('capstan:'));
  const dispatcher = getGlobalDispatcher();
  setGlobalDispatcher(new Agent({ connect: { ca: readFileSync(join(secrets, 'ca.crt')) } }));

  writeFiles(folder, { 'postgres.password': variables.POSTGRES_PASSWORD! });
  const postgres = await startTlsPostgres(folder, secrets, variables.POSTGRES_PASSWORD!);
  const [ingressPort, redisPort, ...free] = (await ports(2 + 2 * natsNodes + 2 * replicas * names.length)) as [
    number,
    number,
    ...number[],
  ];
  const [natsPorts, routePorts] = [free.splice(0, natsNodes), free.splice(0, natsNodes)];
  const places = Object.fromEntries(
    names.map((name) => [name, Array.from({ length: replicas }, () => ({ 7400: free.pop()!, 7401: free.pop()! }))]),
  );
  const url = `https://localhost:${ingressPort}`;

  const own = (
    name: string,
    command: string,
    args: string[],
    env: NodeJS.ProcessEnv,
    isReady: () => Promise<boolean>,
  ) =>
    new ServerProcess({
      name,
      command,
      args,
      spawnOptions: { env },
      logFile: join(folder, `logs/${name}.log`),
      pidFile: join(folder, `${name}.pid`),
      isReady,
    });
  const accepts = (port: number) => () =>
    fetch(`https://localhost:${port}`).then(Boolean, (error: any) => error.cause?.code !== 'ECONNREFUSED');

  const natsCommand = await natsProgram(() => undefined);
  const nats = natsPorts.map((port, at) => {
    const routes = routePorts.map((each) => `"nats://127.0.0.1:${each}"`).join();
    const cluster =
      natsNodes > 1
        ? `server_name: nats${at}\ncluster { name: capstan, listen: "127.0.0.1:${routePorts[at]}", routes: [${routes}] }`
        : '';
    const config = infraFile('nats/nats.conf')
      .replace('port: 4222', `listen: "127.0.0.1:${port}"`)
      .replace('/data', join(folder, `nats${at}`))
      .replaceAll('/run/secrets', secrets);
    writeFiles(folder, { [`nats${at}.conf`]: config + cluster, 'users.conf': infraFile('nats/users.conf') });
    return own(`nats${at}`, natsCommand, ['--config', join(folder, `nats${at}.conf`)], compose.nats.environment, () =>
      listens(port),
    );
  });
  const { command, env } = await redisProgram();
  const redisArgs = compose.redis.command.slice(1).map((each: string) => each.replace(/^6379$/, String(redisPort)));
  const redis = own('redis', command, [...redisArgs, '--bind', '127.0.0.1'], env, accepts(redisPort));

  writeFiles(folder, {
    'nginx.conf': infraFile('ingress/nginx.conf')
      .replaceAll(' /tmp/', ` ${folder}/nginx-`)
      .replaceAll('/run/secrets', secrets)
      .replace('8443', `127.0.0.1:${ingressPort}`),
    'upstreams.conf': infraFile('ingress/upstreams.conf')
      .replace(/^resolver .*/m, '')
      .replace(/server (\w+):(740\d) resolve;/g, (_, name: string, port: '7400') =>
        places[name]!.map((place) => `server 127.0.0.1:${place[port]};`).join(' '),
      ),
  });
  const ingressArgs = compose.ingress.entrypoint.slice(1).map((each: string) => each.replace('/etc/capstan', folder));
  const ingress = own('ingress', await debianProgram('nginx', ['nginx']), ingressArgs, {}, accepts(ingressPort));

  const localise = (value: string) =>
    value
      .replace('postgres:5432', `localhost:${new URL(postgres.url).port}`)
      .replace('redis:6379', `localhost:${redisPort}`)
      .replace(/^(.*@)nats:4222$/, (_, lead: string) => natsPorts.map((port) => `${lead}localhost:${port}`).join())
      .replace(
        /^(\w+):7401$/,
        (_, name: string) => `ipv4:${places[name]!.map((place) => `127.0.0.1:${place[7401]}`).join()}`,
      )
      .replace('https://localhost:8443', url);
  const envOf = (name: string) =>
    Object.fromEntries(
      Object.entries<string>({ ...(compose[name].env_file === '.env' && variables), ...compose[name].environment }).map(
        ([variable, value]) => [variable, localise(value)],
      ),
    );

  const running = new Map<string, Launched>();
  async function start(name: string, at: number, more = {}) {
    const place = places[name]![at]!;
    const settings = {
      CAPSTAN_PORT: String(place[7400]),
      CAPSTAN_GRPC_PORT: String(place[7401]),
      CAPSTAN_DATA_DIR: makeFolder(),
      CAPSTAN_EVENTS_REPLICAS: String(natsNodes),
    };
    const child = launchCli(compose[name].command, cleanEnv({ ...envOf(name), ...settings, ...more }));
    running.set(`${name} ${at}`, child);
    await child.waitFor(/Running/);
  }
  async function stop() {
    setGlobalDispatcher(dispatcher);
    await Promise.all([...running.values()].map((child) => child.stop('SIGKILL')));
    await Promise.all([ingress, redis, postgres, ...nats].map((server) => server.stop()));
  }

  try {
    await Promise.all([redis, ...nats].map((server) => server.start()));
    await Promise.all(names.flatMap((name) => places[name]!.map((_, at) => start(name, at))));
    await ingress.start();
  } catch (error) {
    await stop();
    throw error;
  }
  const token = variables.CAPSTAN_ADMIN_KEY!;
  return {
    url,
    token,
    variables,
    admin: new CapstanClient({ url, token }),
    names,
    secrets,
    databaseUrl: postgres.url,
    nats,
    envOf,
    start,
    stop,
    urlOf: (name: string, at = 0) => `https://localhost:${places[name]![at]![7400]}`,
    processOf: (name: string, at = 0) => running.get(`${name} ${at}`)!,
    pidOf: (server: string) => parseInt(readFileSync(join(folder, `${server}.pid`), 'utf8').replace(/^\D*/, '')),
    logs: () => [...running.values()].map(({ output }) => output.stderr).join(''),
    ingressLog: () => readFileSync(join(folder, 'logs/ingress.log'), 'utf8'),
    cliEnv: () =>
      cleanEnv({
        CAPSTAN_URL: url,
        CAPSTAN_TOKEN: token,
        NODE_EXTRA_CA_CERTS: join(secrets, 'ca.crt'),
        XDG_DATA_HOME: makeFolder(),
      }),
  };
}

export type Deployment = Awaited<ReturnType<typeof deploy>>;
