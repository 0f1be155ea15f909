import { randomUUID } from 'node:crypto';
import { inject } from 'vitest';
import { localServers } from './local-servers.js';
import { sql } from './sql.js';

export { sql };

export async function createDatabase(): Promise<string> {
  const url = new URL(inject('postgresUrl'));
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  await sql(url.href, `CREATE DATABASE ${name}`);
  url.pathname = name;
  return url.href;
}

/** An empty database, and a NATS and optionally a Redis that no other test uses. */
export async function startInfrastructure({ withRedis = false } = {}) {
  const servers = inject('useDocker') ? (await import('./containers.js')).containers : localServers;
  const [databaseUrl, nats, redis] = await Promise.all([
    createDatabase(),
    servers.nats(),
    withRedis ? servers.redis() : undefined,
  ]);
  return {
    urls: { databaseUrl, natsUrl: nats.url, redisUrl: redis?.url },
    stop: async () => void (await Promise.all([nats.stop(), redis?.stop()])),
  };
}
