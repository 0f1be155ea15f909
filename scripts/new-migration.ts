// `npm run migration -- <service> <name>`: writes the SQL that takes a service's migrations to its Prisma schema.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startPostgres } from '@capstan/embedded-infra';
import { packagePath } from '@capstan/locations';
import { migrate, readMigrations } from '@capstan/runtime';
import pg from 'pg';
import { schemaDiff } from './schema-diff.js';

const [service, name] = process.argv.slice(2);
if (!service || !name) throw new Error('Usage: npm run migration -- <service> <name>');
const prisma = packagePath('apps', service, 'prisma');
mkdirSync(join(prisma, 'migrations'), { recursive: true });
const migrations = readMigrations(join(prisma, 'migrations'));

const scratch = mkdtempSync(join(tmpdir(), 'capstan-migration-'));
const server = await startPostgres(scratch);
const pool = new pg.Pool({ connectionString: server.url, options: `-c search_path=${service}` });
try {
  await migrate(pool, service, migrations);
  const sql = await schemaDiff(pool, service, readFileSync(join(prisma, 'schema.prisma'), 'utf8'));
  if (sql) {
    const folder = join(prisma, 'migrations', `${String(migrations.length + 1).padStart(4, '0')}_${name}`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'migration.sql'), `${sql}\n`);
  }
  console.log(sql || 'The migrations already match the schema.');
} finally {
  await pool.end();
  await server.stop();
  rmSync(scratch, { recursive: true });
}
