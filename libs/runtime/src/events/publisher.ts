import { createInbox, headers, type Msg, type NatsConnection } from '@nats-io/transport-node';

const SWEEP_MS = 250;

interface Waiting {
  deadline: number;
  resolve: () => void;
  reject: (error: Error) => void;
}

/**
 * Publishes to JetStream and waits for each acknowledgement. The client library's own call makes a timer and an error
 * with a stack trace for every message, which cost more than a decision does.
 */
export class Publisher {
  private readonly inbox: string;
  private readonly waiting = new Map<string, Waiting>();
  private readonly queued: (Waiting & { subject: string; id: string; payload: string })[] = [];
  private readonly sweeper: NodeJS.Timeout;
  private count = 0;

  constructor(
    private readonly connection: NatsConnection,
    inboxPrefix: string | undefined,
    private readonly timeoutMs: number,
  ) {
    this.inbox = `${createInbox(inboxPrefix)}.`;
    connection.subscribe(`${this.inbox}*`, {
      callback: (error, message) => (error ? this.failAll(error.message) : this.settle(message)),
    });
    this.sweeper = setInterval(() => this.failAll('it timed out', Date.now()), SWEEP_MS).unref();
  }

  /** JetStream stores one message for an id, however often it is sent within two minutes. */
  publish(subject: string, id: string, payload: string): Promise<void> {
    return new Promise((resolve, reject) => {
      // One write for a turn of the event loop. A write for each message costs us and NATS more than all the rest.
      if (this.queued.push({ subject, id, payload, resolve, reject, deadline: Date.now() + this.timeoutMs }) === 1)
        setImmediate(() => this.send());
    });
  }

  /** Gives up on what is due by a time, oldest first; without one, on everything. */
  failAll(cause: string, now = Infinity): void {
    for (const [reply, { deadline, reject }] of this.waiting) {
      if (deadline > now) return;
      this.waiting.delete(reply);
      reject(new Error(cause));
    }
  }

  close(): void {
    clearInterval(this.sweeper);
    this.failAll('the connection was closed');
  }

  private send(): void {
    for (const message of this.queued.splice(0)) {
      const reply = this.inbox + String(++this.count);
      try {
        const header = headers();
        header.set('Nats-Msg-Id', message.id);
        this.connection.publish(message.subject, Buffer.from(message.payload), { reply, headers: header });
        this.waiting.set(reply, message);
      } catch (error) {
        message.reject(error as Error);
      }
    }
  }

  private settle(message: Msg): void {
    const { subject, data } = message;
    const waiting = this.waiting.get(subject);
    if (!waiting) return;
    this.waiting.delete(subject);
    try {
      // An empty answer is the server's own: no stream takes this subject.
      const { seq, error } = JSON.parse(data.length > 0 ? message.string() : '{}') as {
        seq?: number;
        error?: { description?: string };
      };
      if (seq && !error) waiting.resolve();
      else waiting.reject(new Error(error?.description ?? 'no stream answered'));
    } catch {
      waiting.reject(new Error('the answer was not an acknowledgement'));
    }
  }
}
