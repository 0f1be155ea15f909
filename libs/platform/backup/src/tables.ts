import pg from 'pg';

export function qualified(schema: string, name: string, columns?: string[]): string {
  const list = columns ? ` (${columns.map(pg.escapeIdentifier).join(', ')})` : '';
  return `${pg.escapeIdentifier(schema)}.${pg.escapeIdentifier(name)}${list}`;
}

/** A schema's tables and their columns, without `_migrations`, which a restore fills by applying the migrations. */
export async function tablesOf(client: pg.ClientBase, schema: string): Promise<{ table: string; columns: string[] }[]> {
  const { rows } = await client.query<{ table: string; columns: string[] }>(
    `SELECT relname AS table, array_agg(attname::text ORDER BY attnum) AS columns
     FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
     WHERE relnamespace = $1::regnamespace AND relkind = 'r' AND relname <> '_migrations'
       AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
     GROUP BY relname ORDER BY relname`,
    [schema],
  );
  return rows;
}
