import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import {
  freePort,
  greets,
  ServerProcess,
  startNats,
  startPostgres,
  unpackDebianPackages,
  type EmbeddedServer,
} from '@capstan/embedded-infra';
import { findProgram } from '@capstan/locations';
import { makeFolder, removeFolder } from './files.js';

async function inScratch(start: (folder: string) => Promise<EmbeddedServer>): Promise<EmbeddedServer> {
  const folder = makeFolder();
  const server = await start(folder);
  return { url: server.url, stop: () => server.stop().then(() => removeFolder(folder)) };
}

export async function redisProgram() {
  const installed = findProgram('redis-server');
  if (installed) return { command: installed, env: process.env };
  const root = await unpackDebianPackages('redis', [
    'redis-server',
    'redis-tools',
    'libjemalloc2',
    'liblzf1',
    'libatomic1',
  ]);
  const libraries = readdirSync(join(root, 'usr/lib')).map((folder) => join(root, 'usr/lib', folder));
  return { command: join(root, 'usr/bin/redis-server'), env: { LD_LIBRARY_PATH: libraries.join(':') } };
}

async function startRedis(folder: string): Promise<EmbeddedServer> {
  const { command, env } = await redisProgram();
  const port = await freePort();
  const server = new ServerProcess({
    name: 'Redis',
    command,
    args: ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', folder],
    spawnOptions: { env },
    logFile: join(folder, 'redis.log'),
    pidFile: join(folder, 'redis.pid'),
    isReady: () => greets(port, '+PONG', 'PING\r\n'),
  });
  await server.start();
  return { url: `redis://127.0.0.1:${port}`, stop: () => server.stop() };
}

export const localServers = {
  postgres: () => inScratch(startPostgres),
  nats: () => inScratch((folder) => startNats(folder)),
  redis: () => inScratch(startRedis),
};
