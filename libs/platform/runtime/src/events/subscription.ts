import { setTimeout as sleep } from 'node:timers/promises';
import { AckPolicy, type JsMsg } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { Loop } from '../loop.js';
import { deliver, type Delivery } from './delivery.js';
import type { EventBus } from './event-bus.js';
import { CONSUMER_PREFIX, EVENT_STREAM, REPLAY_STREAM, replaySubject } from './streams.js';

// How soon a dead replica's events go to another.
const ACK_WAIT_MS = 10_000;
const MAX_IN_FLIGHT = 4000;

async function follow(
  bus: EventBus,
  stream: string,
  subject: string,
  delivery: Delivery,
  signal: AbortSignal,
): Promise<void> {
  const durable = CONSUMER_PREFIX + delivery.name;
  await bus.ensureStreams();
  await bus.manager.consumers.add(stream, {
    durable_name: durable,
    filter_subject: subject,
    ack_policy: AckPolicy.Explicit,
    ack_wait: nanos(ACK_WAIT_MS),
    max_ack_pending: MAX_IN_FLIGHT,
  });

  // Whatever arrives while a batch is being handled forms the next one, so the first event never waits.
  const waiting: JsMsg[] = [];
  let inProgress: JsMsg[] = [];
  let draining: Promise<void> | undefined;
  async function drain(): Promise<void> {
    while (waiting.length > 0 && !signal.aborted) {
      inProgress = waiting.splice(0, delivery.consumer.batchSize);
      await deliver(delivery, inProgress).catch((error: unknown) =>
        delivery.log.warn({ err: error }, 'Events will be redelivered'),
      );
      const { restMs, batchSize } = delivery.consumer;
      inProgress = [];
      if (restMs > 0 && waiting.length < batchSize / 4) await sleep(restMs);
    }
    draining = undefined;
  }

  const source = await bus.client.consumers.get(stream, durable);
  const messages = await source.consume({
    max_messages: Math.max(delivery.consumer.batchSize, 100),
    expires: 10_000,
    abort_on_missing_resource: true,
    callback(message) {
      waiting.push(message);
      draining ??= Promise.resolve().then(drain);
    },
  });
  const keepAlive = setInterval(
    () => [...inProgress, ...waiting].forEach((message) => message.working()),
    ACK_WAIT_MS / 3,
  );
  const stop = (): void => void messages.close();
  signal.addEventListener('abort', stop);
  if (signal.aborted) stop();

  const failure = await messages.closed();
  signal.removeEventListener('abort', stop);
  await draining;
  clearInterval(keepAlive);
  for (const message of waiting) message.nak();
  if (failure) throw failure;
}

/** The loops that feed a consumer its events and its replayed dead letters. They recreate what NATS has lost. */
export function subscriptionLoops(bus: EventBus, delivery: Delivery): Loop[] {
  const { name, consumer } = delivery;
  return [
    new Loop(name, 1000, (signal) => follow(bus, EVENT_STREAM, consumer.subject, delivery, signal)),
    new Loop(`${name} replays`, 1000, (signal) => follow(bus, REPLAY_STREAM, replaySubject(name), delivery, signal)),
  ];
}
