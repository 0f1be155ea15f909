import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { inject } from 'vitest';
import { localServers } from './local-servers.js';

export async function sql(url: string, text: string, values?: unknown[]) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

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
