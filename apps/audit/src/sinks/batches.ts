import type { SinkFilter } from '@capstan/api';
import { Envelope } from '@capstan/events';
import { wildcardMatcher } from '@capstan/text';
import { Refusal, withoutData, type SinkEntry, type Destination, type SinkAdapter } from './adapters/adapter.js';

const FAILURES_BEFORE_OMITTING = 3;

type Indexed = SinkEntry & { index: number };

function matcherOf(filter: SinkFilter): (terms: string[]) => boolean {
  const lists = Object.entries(filter).map(([field, patterns]) =>
    patterns.map((pattern) => wildcardMatcher(`${field}:${pattern}`)),
  );
  return (terms) => lists.every((matchers) => matchers.some((matches) => terms.some(matches)));
}

/** Throws for an entry that is not an event, which only tampering can cause. */
const toSinkEntry = (body: string): SinkEntry => ({ event: Envelope.parse(JSON.parse(body)), body });

/**
 * The entries that pass a filter, with the position after the last one read. Pages are joined for an adapter that takes
 * more than a page at once, since each of its deliveries has a fixed cost.
 */
export async function* selectEntries(
  pages: AsyncIterable<{ index: number; body: string | null; terms: string[] }[]>,
  filter: SinkFilter,
  { batch }: SinkAdapter,
): AsyncGenerator<{ wanted: Indexed[]; next: number }> {
  const matches = matcherOf(filter);
  let wanted: Indexed[] = [];
  let [read, bytes, next] = [0, 0, 0];
  for await (const rows of pages) {
    for (const { index, body, terms } of rows) {
      next = index + 1;
      if (body === null || !matches(terms)) continue;
      wanted.push({ index, ...toSinkEntry(body) });
      bytes += Buffer.byteLength(body);
    }
    read += rows.length;
    if (read < batch.entries && bytes < batch.bytes) continue;
    yield { wanted, next };
    [wanted, read, bytes] = [[], 0, 0];
  }
  if (read > 0) yield { wanted, next };
}

/** Splits entries into batches within the adapter's limits. An entry over the byte limit loses its data. */
export function* splitIntoBatches<Entry extends SinkEntry>(
  entries: Entry[],
  { batch: limits }: SinkAdapter,
): Generator<Entry[]> {
  let [batch, bytes]: [Entry[], number] = [[], 0];
  for (const given of entries) {
    const entry = Buffer.byteLength(given.body) > limits.bytes ? { ...given, ...withoutData(given) } : given;
    const size = Buffer.byteLength(entry.body);
    if (batch.length === limits.entries || bytes + size > limits.bytes) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(entry);
    bytes += size;
  }
  if (batch.length > 0) yield batch;
}

/**
 * Delivers a batch. One that is too large for the receiver is split in halves, and a single entry is sent without its
 * data. After repeated failures the same is tried for a batch rejected as invalid, since one bad entry would otherwise
 * stop the sink for good.
 */
export async function send(
  adapter: SinkAdapter,
  batch: SinkEntry[],
  destination: Destination,
  failures: number,
): Promise<string | undefined> {
  try {
    return await adapter.deliver(batch, destination);
  } catch (error) {
    const statuses = failures < FAILURES_BEFORE_OMITTING ? [413] : [400, 413, 422];
    if (!(error instanceof Refusal && statuses.includes(error.status))) throw error;
    if (batch.length === 1)
      return (
        (await adapter.deliver(batch.map(withoutData), destination)) ??
        `An entry went without its data. ${error.message}`
      );
    const half = Math.ceil(batch.length / 2);
    const remark = await send(adapter, batch.slice(0, half), destination, failures);
    return (await send(adapter, batch.slice(half), destination, failures)) ?? remark;
  }
}
