import { messageOf } from '@capstan/errors';
import type { JsMsg } from '@nats-io/jetstream';
import type { Logger } from '../log.js';
import type { Metrics } from '../metrics.js';
import { timeSlices } from '../time-slices.js';
import { inSpan } from '../tracing.js';
import { isTransient } from '../transient.js';
import type { Consumer } from './consumer.js';
import type { DeadLetters } from './dead-letters.js';

export interface Delivery {
  /** `<service>_<consumer>`. */
  name: string;
  consumer: Consumer;
  deadLetters: DeadLetters;
  maxAttempts: number;
  log: Logger;
  metrics: Metrics;
}

const backoffMs = (attempt: number): number => Math.min(100 * 2 ** attempt, 5000);

/** Hands messages to a consumer, then acknowledges, retries or dead-letters each. */
export async function deliver(delivery: Delivery, messages: JsMsg[]): Promise<void> {
  const { name, consumer, deadLetters, maxAttempts, log, metrics } = delivery;
  const count = (result: string, amount = 1): void => metrics.eventsHandled.inc({ consumer: name, result }, amount);
  const lane = { workspace: '', subject: name };

  try {
    const events = await timeSlices.map(lane, messages, (message) => consumer.decode(message.string()));
    await inSpan(`${name} process`, { kind: 'consumer', traceparent: events[0]?.traceparent }, () =>
      consumer.handle(events),
    );
    await timeSlices.map(lane, messages, (message) => message.ack());
    count('handled', messages.length);
    return;
  } catch (error) {
    const isOutage = isTransient(error);
    if (!isOutage && messages.length > 1) {
      // Retry the events one by one, so that a bad one does not fail its whole batch.
      for (const message of messages) await deliver(delivery, [message]);
      return;
    }
    log.warn({ err: error, consumer: name }, 'An event could not be handled');
    for (const message of messages) {
      const attempt = message.info.deliveryCount;
      if (isOutage || attempt < maxAttempts) {
        message.nak(backoffMs(attempt));
        count('retried');
      } else {
        await deadLetters.add(name, message, messageOf(error));
        message.ack();
        count('dead');
        log.error({ consumer: name, subject: message.subject }, 'An event became a dead letter');
      }
    }
  }
}
