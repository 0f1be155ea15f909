import type { AdvisoryImport } from '@capstan/api';
import { messageOf } from '@capstan/errors';
import { printable, truncate } from '@capstan/text';
import { parseRecord } from './osv.js';
import type { Read } from './read-records.js';

const MAX_PROBLEMS = 100;
const BATCH_RECORDS = 500;
const BATCH_BYTES = 512 << 10;
const COUNTS = ['added', 'updated', 'unchanged', 'rejected', 'versions'] as const;

/** Passes the valid records to `store` in small batches, and adds up what became of all. */
export async function importRecords(
  reads: AsyncIterable<Read>,
  store: (records: unknown[], soFar: AdvisoryImport) => Promise<AdvisoryImport>,
): Promise<AdvisoryImport> {
  const total: AdvisoryImport = { added: 0, updated: 0, unchanged: 0, rejected: 0, versions: 0, problems: [] };
  let [batch, size] = [new Array<unknown>(), 0];
  function report(place: string, message: string): void {
    if (total.problems.length < MAX_PROBLEMS)
      total.problems.push({ place: truncate(printable(place), 300), message: truncate(printable(message), 500) });
  }
  async function flush(): Promise<void> {
    if (batch.length === 0) return;
    const stored = await store(batch, total);
    for (const count of COUNTS) total[count] += stored[count];
    for (const { place, message } of stored.problems) report(place, message);
    [batch, size] = [[], 0];
  }
  for await (const read of reads) {
    try {
      if ('problem' in read) throw new Error(read.problem);
      parseRecord(read.value);
    } catch (error) {
      total.rejected++;
      report(read.place, messageOf(error));
      continue;
    }
    if (batch.length >= BATCH_RECORDS || size + read.size > BATCH_BYTES) await flush();
    batch.push(read.value);
    size += read.size;
  }
  await flush();
  return total;
}
