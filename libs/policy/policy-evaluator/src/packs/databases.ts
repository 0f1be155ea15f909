import { calling, hazard, type Pack } from './pack.js';

export const databases: Pack = {
  id: 'databases',
  title: 'Databases',
  rules: [
    {
      id: 'databases.drop',
      effect: 'forbid',
      reason: 'This drops or flushes a whole database.',
      controls: 'CM-5 ASI02',
      when: hazard('drops-database'),
      catches: [
        'psql -c "DROP DATABASE shop"',
        'echo "drop schema public cascade" | mysql',
        calling('query', { sql: 'select 1; drop database shop' }),
      ],
      passes: [
        'grep -ri "drop database" migrations',
        'psql -c "SELECT \'drop database\'"',
        calling('search_docs', { query: 'drop database syntax' }),
      ],
    },
    {
      id: 'databases.whole-table',
      effect: 'approve',
      reason: 'This empties or rewrites a whole table, database or queue.',
      controls: 'CM-5 ASI02',
      when: hazard('empties-table'),
      catches: ['psql -c "DELETE FROM users"', calling('query', { query: 'UPDATE users SET admin = true' })],
      passes: ['psql -c "DELETE FROM users WHERE id = 1"'],
    },
  ],
};
