import { setTimeout as sleep } from 'node:timers/promises';
import { createLogger } from '../log.js';
import { EventBus } from './event-bus.js';
import { CONSUMER_PREFIX, EVENT_STREAM } from './streams.js';

/** Waits for the journal to store every event that NATS has now, and returns how many it then still lacks. */
export async function awaitJournal(natsUrl: string, timeoutMs: number): Promise<number> {
  const bus = await EventBus.connect(natsUrl, 1, createLogger('silent'));
  try {
    const { last_seq: target } = (await bus.manager.streams.info(EVENT_STREAM)).state;
    for (const deadline = performance.now() + timeoutMs; ;) {
      const { ack_floor, num_pending, num_ack_pending } = await bus.manager.consumers.info(
        EVENT_STREAM,
        `${CONSUMER_PREFIX}audit_journal`,
      );
      const missing = Math.max(Math.min(target - ack_floor.stream_seq, num_pending + num_ack_pending), 0);
      if (missing === 0 || performance.now() >= deadline) return missing;
      await sleep(100);
    }
  } finally {
    await bus.close();
  }
}
