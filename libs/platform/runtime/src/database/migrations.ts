import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CapstanError, messageOf } from '@capstan/errors';
import { packagePath } from '@capstan/locations';
import type pg from 'pg';

export interface Migration {
  name: string;
  sql: string;
}

export function readMigrations(folder: string): Migration[] {
  return readdirSync(folder)
    .sort()
    .map((name) => ({ name, sql: readFileSync(join(folder, name, 'migration.sql'), 'utf8') }));
}

const RUNTIME_MIGRATIONS: Migration[] = [
  {
    name: 'runtime/0001_outbox',
    sql: 'CREATE TABLE _outbox (position bigserial PRIMARY KEY, event text NOT NULL, created_at timestamptz NOT NULL DEFAULT now())',
  },
];

export const migrationsOf = (service: string): Migration[] => [
  ...RUNTIME_MIGRATIONS,
  ...readMigrations(packagePath('apps', service, 'prisma/migrations')),
];

const checksumOf = (sql: string): string => createHash('sha256').update(sql.replaceAll('\r\n', '\n')).digest('hex');

export function pendingOf(
  schema: string,
  known: Migration[],
  applied: { name: string; checksum: string }[],
): Migration[] {
  for (const { name, checksum } of applied) {
    const migration = known.find((candidate) => candidate.name === name);
    if (!migration) {
      throw new CapstanError(
        'startup_failed',
        `The ${schema} schema is newer than this program (migration ${name}). Upgrade Capstan.`,
      );
    }
    if (checksumOf(migration.sql) !== checksum) {
      throw new CapstanError(
        'startup_failed',
        `Migration ${name} of the ${schema} schema differs from the one that was applied.`,
      );
    }
  }
  return known.filter(({ name }) => !applied.some((row) => row.name === name));
}

/** Applies what is missing, inside the caller's transaction. Concurrent starts wait on a lock, so each migration runs once. */
export async function applyMigrations(client: pg.ClientBase, schema: string, migrations: Migration[]): Promise<void> {
  let step = 'the set-up';
  try {
    await client.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [`migrate ${schema}`]);
    const quoted = client.escapeIdentifier(schema);
    // CREATE SCHEMA IF NOT EXISTS needs a right that an account confined to its schema lacks.
    const { rowCount } = await client.query('SELECT FROM pg_namespace WHERE nspname = $1', [schema]);
    if (!rowCount) await client.query(`CREATE SCHEMA ${quoted}`);
    await client.query(`SET LOCAL search_path TO ${quoted}`);
    await client.query(
      'CREATE TABLE IF NOT EXISTS _migrations (name text PRIMARY KEY, checksum text NOT NULL, applied_at timestamptz NOT NULL DEFAULT now())',
    );
    const { rows } = await client.query<{ name: string; checksum: string }>('SELECT name, checksum FROM _migrations');
    for (const { name, sql } of pendingOf(schema, migrations, rows)) {
      step = name;
      await client.query(sql);
      await client.query('INSERT INTO _migrations (name, checksum) VALUES ($1, $2)', [name, checksumOf(sql)]);
    }
  } catch (error) {
    if (error instanceof CapstanError) throw error;
    throw new CapstanError('startup_failed', `Migrating the ${schema} schema failed at ${step}: ${messageOf(error)}`, {
      cause: error,
    });
  }
}

export async function migrate(pool: pg.Pool, schema: string, migrations: Migration[]): Promise<void> {
  const client = await pool.connect();
  try {
    await client.query('BEGIN');
    await applyMigrations(client, schema, migrations);
    await client.query('COMMIT');
    client.release();
  } catch (error) {
    client.release(true);
    throw error;
  }
}
