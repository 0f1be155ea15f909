import { CapstanError } from '@capstan/errors';
import { packageVersion } from '@capstan/locations';
import { SERVICES } from '@capstan/runtime';
import type pg from 'pg';
import { to as copyTo } from 'pg-copy-streams';
import { END_OF_ROWS, FORMAT_VERSION, type Header, type Section, type Totals } from './format.js';
import { qualified, tablesOf } from './tables.js';

export interface DumpOptions {
  keys: Header['keys'];
  /** Called once the other services' data is read, to let the journal catch up with it. */
  beforeJournal: () => Promise<void>;
  /** Updated as the dump proceeds. */
  totals: Totals;
}

const lineOf = (value: Header | Section): string => `${JSON.stringify(value)}\n`;

async function* dumpSchema(client: pg.ClientBase, schema: string, totals: Totals): AsyncGenerator<string | Buffer> {
  const { rows: migrations } = await client.query<{ name: string; checksum: string }>(
    `SELECT name, checksum FROM ${qualified(schema, '_migrations')} ORDER BY name`,
  );
  const { rows: sequences } = await client.query<[string, string]>({
    text: 'SELECT sequencename, last_value FROM pg_sequences WHERE schemaname = $1 AND last_value IS NOT NULL',
    values: [schema],
    rowMode: 'array',
  });
  yield lineOf({ schema, migrations, sequences: Object.fromEntries(sequences) });
  for (const { table, columns } of await tablesOf(client, schema)) {
    yield lineOf({ table, columns });
    const rows = client.query(copyTo(`COPY ${qualified(schema, table, columns)} TO STDOUT`));
    yield* rows as AsyncIterable<Buffer>;
    yield END_OF_ROWS;
    totals.tables++;
    totals.rows += rows.rowCount;
  }
}

/**
 * Streams a backup: one snapshot of every service's data, then a later one of the journal, so that the journal covers
 * every change in the data.
 */
export async function* dumpDatabase(
  client: pg.ClientBase,
  { keys, beforeJournal, totals }: DumpOptions,
): AsyncGenerator<string | Buffer> {
  const { rows } = await client.query<{ nspname: string }>('SELECT nspname FROM pg_namespace');
  const present = SERVICES.filter((name) => rows.some(({ nspname }) => nspname === name));
  if (present.length === 0) throw new CapstanError('not_found', 'The database holds nothing of Capstan.');
  yield lineOf({
    format: 'capstan-backup',
    version: FORMAT_VERSION,
    capstan: packageVersion(),
    createdAt: new Date().toISOString(),
    keys,
  });
  for (const isJournal of [false, true]) {
    if (isJournal) await beforeJournal();
    await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
    for (const schema of present.filter((name) => (name === 'audit') === isJournal))
      yield* dumpSchema(client, schema, totals);
    await client.query('COMMIT');
  }
  yield lineOf({ end: true });
}
