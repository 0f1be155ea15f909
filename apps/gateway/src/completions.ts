import { randomUUID } from 'node:crypto';
import { events, type DataOf } from '@capstan/events';
import type { Database, EventOptions, ServiceContext } from '@capstan/runtime';

export type Completion = DataOf<typeof events.callCompleted>;

// Events are buffered this long. Sent at once, each would wake NATS and its consumers just as the caller's next request
// arrives.
const GATHER_MS = 50;

/** Publishes an event for each finished call. While NATS is unavailable, the events go to the outbox. */
export class Completions {
  private readonly gathered: EventOptions<Completion>[] = [];
  private readonly calls = new Set<Promise<unknown>>();
  private readonly recording = new Set<Promise<void>>();

  constructor(
    private readonly database: Pick<Database<unknown>, 'transaction'>,
    private readonly context: Pick<ServiceContext, 'publish' | 'log'>,
  ) {}

  add(completion: EventOptions<Completion>): void {
    if (this.gathered.push({ ...completion, id: randomUUID() }) === 1) setTimeout(() => void this.flush(), GATHER_MS);
  }

  /** Tracks a running call, so that shutdown waits to record its outcome. */
  track<Result>(call: Promise<Result>): Promise<Result> {
    const forget = (): boolean => this.calls.delete(call);
    this.calls.add(call);
    call.then(forget, forget);
    return call;
  }

  /** Records everything at shutdown. Finished calls go first, in case a running one outlasts the shutdown deadline. */
  async drain(): Promise<void> {
    await Promise.allSettled([this.flush(), ...this.calls]);
    await this.flush();
  }

  /** Also waits for what an earlier flush is still recording. */
  private async flush(): Promise<void> {
    for (const completion of this.gathered.splice(0)) {
      const recording = this.record(completion).finally(() => this.recording.delete(recording));
      this.recording.add(recording);
    }
    await Promise.all(this.recording);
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
