import { Envelope, type CapstanEvent, type EventDefinition } from '@capstan/events';

/** A durable subscription: one of the replicas handles each event, at least once and in no guaranteed order. */
export interface Consumer {
  name: string;
  subject: string;
  batchSize: number;
  /** How long to let the next batch gather while few events wait. */
  restMs: number;
  /** Throws on a payload that is not the expected event. */
  decode(payload: string): CapstanEvent;
  handle(events: CapstanEvent[]): Promise<void>;
}

/**
 * A non-durable subscription: every connected replica is notified. Used with a `Loop` to keep in-memory copies fresh.
 */
export interface Watcher {
  subject: string;
  notify(): void;
}

type Handler<Data> =
  | { handle(event: CapstanEvent<Data>): Promise<void> }
  | { batchSize: number; restMs?: number; handleBatch(events: CapstanEvent<Data>[]): Promise<void> };

export function consumer<Data>(name: string, definition: EventDefinition<Data>, handler: Handler<Data>): Consumer {
  return {
    name,
    subject: definition.type,
    batchSize: 'batchSize' in handler ? handler.batchSize : 1,
    restMs: 'batchSize' in handler ? (handler.restMs ?? 0) : 0,
    decode(payload) {
      const envelope = Envelope.parse(JSON.parse(payload));
      return { ...envelope, data: definition.data.parse(envelope.data) };
    },
    async handle(decoded) {
      const events = decoded as CapstanEvent<Data>[];
      if ('handleBatch' in handler) await handler.handleBatch(events);
      else for (const event of events) await handler.handle(event);
    },
  };
}

export function watcher(subject: string, notify: () => void): Watcher {
  return { subject, notify };
}
