import {
  JetStreamApiCodes,
  JetStreamApiError,
  RetentionPolicy,
  StorageType,
  type JetStreamManager,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';

export const EVENT_STREAM = 'CAPSTAN';
/** This stream's subjects are outside `capstan.>`, so that a dead letter is never taken for a new event. */
export const DEAD_LETTER_STREAM = 'CAPSTAN_DEAD_LETTERS';
export const REPLAY_STREAM = 'CAPSTAN_REPLAYS';

export const deadLetterSubject = (consumer: string): string => `capstan-dead.${consumer}`;
export const replaySubject = (consumer: string): string => `capstan-replay.${consumer}`;

/** Marks the durable consumers that are Capstan's own. */
export const CONSUMER_PREFIX = 'capstan_';

const STREAMS = [
  { name: EVENT_STREAM, subjects: ['capstan.>'], retention: RetentionPolicy.Limits },
  { name: DEAD_LETTER_STREAM, subjects: [deadLetterSubject('*')], retention: RetentionPolicy.Limits },
  { name: REPLAY_STREAM, subjects: [replaySubject('*')], retention: RetentionPolicy.Workqueue },
];

/** Creates the streams that are missing. One that exists is the operator's to tune, and is left alone. */
export async function ensureStreams(manager: JetStreamManager, replicas: number): Promise<void> {
  for (const stream of STREAMS) {
    try {
      await manager.streams.info(stream.name);
    } catch (error) {
      if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound)) throw error;
      await manager.streams.add({
        ...stream,
        storage: StorageType.File,
        num_replicas: replicas,
        duplicate_window: nanos(120_000),
      });
    }
  }
}

/**
 * Removes events from before a time that every service has handled. The stream has no age limit of its own, because
 * that would drop the events of a service that stays down for long.
 */
export async function trimEvents(manager: JetStreamManager, before: Date): Promise<void> {
  const { state } = await manager.streams.info(EVENT_STREAM);
  let keepFrom = state.last_seq + 1;
  for await (const { name, ack_floor, num_pending, num_ack_pending } of manager.consumers.list(EVENT_STREAM)) {
    const isBehind = num_pending + num_ack_pending > 0;
    if (name.startsWith(CONSUMER_PREFIX) && isBehind) keepFrom = Math.min(keepFrom, ack_floor.stream_seq + 1);
  }

  let low = Math.max(state.first_seq, 1);
  while (low < keepFrom) {
    const middle = Math.floor((low + keepFrom) / 2);
    const message = await manager.streams.getMessage(EVENT_STREAM, { seq: middle });
    if (message && message.time < before) low = middle + 1;
    else keepFrom = middle;
  }
  // A purge up to sequence 0 or 1 would mean everything.
  if (keepFrom > Math.max(state.first_seq, 1)) await manager.streams.purge(EVENT_STREAM, { seq: keepFrom });
}
