import { CapstanError } from '@capstan/errors';
import type { CapstanEvent } from '@capstan/events';
import type pg from 'pg';
import { inBatches } from '../batches.js';
import type { EventBus } from '../events/event-bus.js';

const BATCH = 500;
// Under NATS's default max_payload. A larger event would block the outbox for good, so its transaction fails instead.
const MAX_EVENT_BYTES = 1_000_000;

export interface SqlRunner {
  $executeRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<number>;
}

export async function writeOutbox(transaction: SqlRunner, events: readonly CapstanEvent[]): Promise<void> {
  for (const batch of inBatches(events, BATCH)) {
    const texts = batch.map((event) => JSON.stringify(event));
    if (texts.some((text) => Buffer.byteLength(text) > MAX_EVENT_BYTES))
      throw new CapstanError('limit_exceeded', `The event that would record this is over ${MAX_EVENT_BYTES} bytes.`);
    await transaction.$executeRawUnsafe(
      'INSERT INTO _outbox (event) SELECT event FROM unnest($1::text[]) WITH ORDINALITY AS given (event, n) ORDER BY n',
      texts,
    );
  }
}

export async function outboxBacklog(pool: pg.Pool): Promise<{ waiting: number; oldestSeconds: number } | undefined> {
  const { rows } = await pool.query<{ waiting: number; oldestSeconds: number }>(
    'SELECT count(*)::int AS waiting, coalesce(extract(epoch FROM now() - min(created_at)), 0)::float8 AS "oldestSeconds" FROM _outbox',
  );
  return rows[0];
}

/** Publishes until the outbox is empty. Rows go only once JetStream has them; it drops repeats by event id. */
export async function drainOutbox(pool: pg.Pool, bus: EventBus): Promise<void> {
  const client = await pool.connect();
  try {
    for (let sent = BATCH; sent === BATCH;) {
      await client.query('BEGIN');
      const { rows } = await client.query<{ event: string }>(
        `WITH taken AS (
           DELETE FROM _outbox WHERE position IN (SELECT position FROM _outbox ORDER BY position LIMIT $1 FOR UPDATE SKIP LOCKED)
           RETURNING position, event)
         SELECT event FROM taken ORDER BY position`,
        [BATCH],
      );
      await Promise.all(rows.map(({ event }) => bus.publish(JSON.parse(event) as CapstanEvent)));
      await client.query('COMMIT');
      sent = rows.length;
    }
    client.release();
  } catch (error) {
    // Dropping the connection rolls the deletion back.
    client.release(true);
    throw error;
  }
}
