import { pipeline } from 'node:stream/promises';
import { CapstanError } from '@capstan/errors';
import { applyMigrations, migrationsOf, pendingOf, SERVICES } from '@capstan/runtime';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { damaged, type BackupReader, type Section, type Totals } from './format.js';
import { qualified, tablesOf } from './tables.js';

/** Makes a schema as the backup's release had it, ready for rows in any order. Returns the SQL that completes it. */
async function prepare(
  client: pg.ClientBase,
  { schema, migrations, sequences }: Extract<Section, { schema: string }>,
): Promise<string[]> {
  const service = SERVICES.find((name) => name === schema);
  if (!service) throw damaged(`this release has no service "${schema}". Upgrade Capstan`);
  const known = migrationsOf(service);
  const later = pendingOf(schema, known, migrations);
  await applyMigrations(
    client,
    schema,
    known.filter((each) => !later.includes(each)),
  );
  for (const [name, value] of Object.entries(sequences))
    await client.query('SELECT setval($1, $2)', [qualified(schema, name), value]);

  const { rows: keys } = await client.query<{ drop: string; add: string }>(
    `SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS drop,
       format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS add
     FROM pg_constraint WHERE contype = 'f' AND connamespace = $1::regnamespace`,
    [schema],
  );
  for (const { drop } of keys) await client.query(drop);
  const tables = (await tablesOf(client, schema)).map(({ table }) => qualified(schema, table));
  // A migration may have put rows there.
  for (const table of tables) await client.query(`ALTER TABLE ${table} DISABLE TRIGGER USER; TRUNCATE ${table}`);
  return [
    ...keys.map(({ add }) => add),
    ...tables.map((table) => `ALTER TABLE ${table} ENABLE TRIGGER USER; ANALYZE ${table}`),
  ];
}

/**
 * Restores a backup in one transaction, into a database in which Capstan has never run. The next start applies newer
 * migrations.
 */
export async function restoreDatabase(
  client: pg.ClientBase,
  reader: BackupReader,
  beforeCommit: () => void,
): Promise<Totals> {
  const { rowCount } = await client.query('SELECT FROM pg_tables WHERE schemaname = ANY($1)', [SERVICES]);
  if (rowCount)
    throw new CapstanError(
      'conflict',
      'Capstan has already run on this database. Restore into a new data directory or an empty database.',
    );
  const totals = { tables: 0, rows: 0 };
  let [schema, completion] = ['', new Array<string>()];
  await client.query('BEGIN');
  try {
    for (;;) {
      const section = await reader.section();
      if ('table' in section) {
        const rows = client.query(copyFrom(`COPY ${qualified(schema, section.table, section.columns)} FROM STDIN`));
        await pipeline(reader.rows(), rows);
        totals.tables++;
        totals.rows += rows.rowCount;
        continue;
      }
      for (const statement of completion) await client.query(statement);
      if ('end' in section) break;
      [schema, completion] = [section.schema, await prepare(client, section)];
    }
  } catch (error) {
    // SQLSTATE classes 22 and 23 mean that the data is invalid.
    throw error instanceof pg.DatabaseError && /^2[23]/.test(error.code ?? '') ? damaged(error.message) : error;
  }
  beforeCommit();
  await client.query('COMMIT');
  return totals;
}
