import { setTimeout as sleep } from 'node:timers/promises';
import { steadyNow } from '@capstan/runtime';
import type { AuditFilter } from '@capstan/api';
import type { Reader } from './reader.js';
import { toAuditEntry } from './views.js';

const POLL_MS = 250;
// Streams end after this long. The client reconnects with its position, and so is authenticated again.
const LIFETIME_MS = 20_000;

/** Streams matching entries after an index as server-sent events. An event without data only advances the position. */
export async function* tail(
  reader: Reader,
  filter: AuditFilter,
  after: number | undefined,
  stopping: AbortSignal,
): AsyncGenerator<string> {
  let start = after === undefined ? await reader.size() : after + 1;
  yield `retry: 250\nid: ${start - 1}\n\n`;
  for (const deadline = steadyNow() + LIFETIME_MS; steadyNow() < deadline && !stopping.aborted;) {
    const end = await reader.size();
    if (end > start) {
      for await (const rows of reader.matching(filter, { start, end, isAscending: true })) {
        yield rows.map((row) => `id: ${row.index}\ndata: ${JSON.stringify(toAuditEntry(row))}\n\n`).join('');
        if (steadyNow() >= deadline) return;
      }
      start = end;
      yield `id: ${end - 1}\n\n`;
    }
    await sleep(POLL_MS);
  }
}
