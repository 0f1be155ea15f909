import type { Page } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { z } from 'zod';

/** The position that a cursor holds; undefined for the first page. */
export function decodeCursor<Position>(
  cursor: string | undefined,
  position: z.ZodType<Position>,
): Position | undefined {
  if (cursor === undefined) return undefined;
  try {
    const json = Buffer.from(cursor, 'base64url').toString();
    // PostgreSQL refuses NUL, and no cursor of ours holds one.
    if (!json.includes('\\u0000')) return position.parse(JSON.parse(json));
  } catch {
    // Falls through to the one message that helps the caller.
  }
  throw new CapstanError('invalid_request', 'The cursor is not one that this list gave out.');
}

/** Makes a page from up to `limit + 1` rows. Cursors name the last row's sort key, so inserts never shift a page. */
export function cutPage<Row, Item>(
  rows: Row[],
  limit: number,
  positionOf: (row: Row) => unknown,
  toItem: (row: Row) => Item,
): Page<Item> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return {
    items: rows.slice(0, limit).map(toItem),
    nextCursor: last === undefined ? undefined : Buffer.from(JSON.stringify(positionOf(last))).toString('base64url'),
  };
}
