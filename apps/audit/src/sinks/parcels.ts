import type { SinkFilter } from '@capstan/api';
import { Envelope, type CapstanEvent } from '@capstan/events';
import { wildcardMatcher } from '@capstan/text';
import { Refusal, type Delivered, type Destination, type SinkAdapter } from './adapters/adapter.js';

export function matcherOf(filter: SinkFilter): (terms: string[]) => boolean {
  const lists = Object.entries(filter).map(([field, patterns]) =>
    patterns.map((pattern) => wildcardMatcher(`${field}:${pattern}`)),
  );
  return (terms) => lists.every((matchers) => matchers.some((matches) => terms.some(matches)));
}

/** Throws for an entry that is not an event, which only tampering can cause. */
export const toDelivered = (body: string): Delivered => ({ event: Envelope.parse(JSON.parse(body)), body });

/** For an entry that a receiver cannot take. Its index is enough to fetch the rest. */
function withoutData({ event }: Delivered): Delivered {
  const short = { ...event, data: null, dataomitted: true } satisfies CapstanEvent & { dataomitted: boolean };
  return { event: short, body: JSON.stringify(short) };
}

export function* inParcels<Entry extends Delivered>(entries: Entry[], { batch }: SinkAdapter): Generator<Entry[]> {
  let [parcel, bytes]: [Entry[], number] = [[], 0];
  for (const given of entries) {
    const entry = Buffer.byteLength(given.body) > batch.bytes ? { ...given, ...withoutData(given) } : given;
    const size = Buffer.byteLength(entry.body);
    if (parcel.length === batch.entries || bytes + size > batch.bytes) {
      yield parcel;
      [parcel, bytes] = [[], 0];
    }
    parcel.push(entry);
    bytes += size;
  }
  if (parcel.length > 0) yield parcel;
}

/** A parcel that is too large for the receiver goes in halves. */
export async function send(
  adapter: SinkAdapter,
  parcel: Delivered[],
  destination: Destination,
): Promise<string | undefined> {
  try {
    return await adapter.deliver(parcel, destination);
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 413)) throw error;
    if (parcel.length === 1) return adapter.deliver(parcel.map(withoutData), destination);
    const half = Math.ceil(parcel.length / 2);
    const remark = await send(adapter, parcel.slice(0, half), destination);
    return (await send(adapter, parcel.slice(half), destination)) ?? remark;
  }
}
