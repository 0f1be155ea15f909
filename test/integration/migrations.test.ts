import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '@capstan/locations';
import { migrate, readMigrations } from '@capstan/runtime';
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { createDatabase } from '../support/infrastructure.js';

async function openPool(schema: string) {
  const pool = new pg.Pool({ connectionString: await createDatabase(), options: `-c search_path=${schema}` });
  onTestFinished(() => pool.end());
  return pool;
}

const services = readdirSync(packagePath('apps')).filter((name) => existsSync(packagePath('apps', name, 'prisma')));

it.each(services)("the %s service's migrations give exactly its Prisma schema", async (service) => {
  const { schemaDiff } = await import(packagePath('scripts/schema-diff.js'));
  const pool = await openPool(service);
  const datamodel = readFileSync(packagePath('apps', service, 'prisma/schema.prisma'), 'utf8');
  expect(await schemaDiff(pool, service, datamodel)).toContain('CREATE TABLE');
  await migrate(pool, service, readMigrations(packagePath('apps', service, 'prisma/migrations')));
  expect(await schemaDiff(pool, service, datamodel)).toBe('');
});

const first = { name: '0001', sql: 'CREATE TABLE runs (n int); INSERT INTO runs VALUES (1)' };
const second = { name: '0002', sql: 'INSERT INTO runs VALUES (2)' };

it('applies each migration once when starts race', async () => {
  const pool = await openPool('probe');
  await Promise.all([1, 2, 3, 4].map(() => migrate(pool, 'probe', [first, second])));
  expect((await pool.query('SELECT n FROM runs ORDER BY n')).rows).toEqual([{ n: 1 }, { n: 2 }]);
});

it('refuses a newer database and an edited migration, and leaves nothing of a failed upgrade', async () => {
  const pool = await openPool('probe');
  await migrate(pool, 'probe', [first]);
  await expect(migrate(pool, 'probe', [])).rejects.toThrow(/newer than this program/);
  await expect(migrate(pool, 'probe', [{ ...first, sql: 'SELECT 1' }])).rejects.toThrow(/differs/);
  await expect(migrate(pool, 'probe', [first, second, { name: '0003', sql: 'nonsense' }])).rejects.toThrow(
    /failed at 0003/,
  );
  expect((await pool.query('SELECT n FROM runs')).rows).toEqual([{ n: 1 }]);
});
