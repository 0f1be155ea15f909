import { randomUUID } from 'node:crypto';
import { events } from '@capstan/events';
import type { Database, EventOptions, ServiceContext } from '@capstan/runtime';
import type { Completion } from './virtual/enforcer.js';

// Sent at once, each would wake NATS and its consumers just as the caller's next request arrives.
const GATHER_MS = 50;

/** Publishes how calls ended. While NATS is away, the outbox keeps the events. */
export class Completions {
  private readonly gathered: EventOptions<Completion>[] = [];

  constructor(
    private readonly database: Pick<Database<unknown>, 'transaction'>,
    private readonly context: Pick<ServiceContext, 'publish' | 'log'>,
  ) {}

  add(completion: EventOptions<Completion>): void {
    if (this.gathered.push({ ...completion, id: randomUUID() }) === 1) setTimeout(() => void this.flush(), GATHER_MS);
  }

  async flush(): Promise<void> {
    await Promise.all(this.gathered.splice(0).map((completion) => this.record(completion)));
  }

  private record(completion: EventOptions<Completion>): Promise<void> {
    const { publish, log } = this.context;
    return publish(events.callCompleted, completion)
      .catch(() =>
        this.database.transaction((_, emit) => {
          emit(events.callCompleted, completion);
          return Promise.resolve();
        }),
      )
      .catch((error: unknown) =>
        log.error({ err: error, call: completion.data }, "A call's outcome could not be recorded"),
      );
  }
}
