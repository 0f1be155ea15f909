import { createInbox, headers, type Msg, type NatsConnection } from '@nats-io/transport-node';

const SWEEP_MS = 250;
// Each sender's limit of unacknowledged messages. NATS stores a connection's messages in order, so one sender's backlog
// would otherwise delay all the others.
const WINDOW = { messages: 64, characters: 128 << 10 };

interface Message {
  subject: string;
  id: string;
  payload: string;
  sender: Sender;
  /** The number of the sweep at which the message times out. */
  deadline: number;
  resolve: () => void;
  reject: (error: Error) => void;
}

interface Sender {
  name: string;
  unsent: Message[];
  /** Sent, and not yet acknowledged. */
  messages: number;
  characters: number;
}

/**
 * Publishes to JetStream and waits for each acknowledgement. The client library's own call makes a timer and an error
 * with a stack trace for every message, which cost more than a decision does.
 */
export class Publisher {
  private readonly inbox: string;
  private readonly waiting = new Map<string, Message>();
  private readonly senders = new Map<string, Sender>();
  private readonly ready = new Set<Sender>();
  private readonly sweeper: NodeJS.Timeout;
  private count = 0;
  /**
   * Timeouts count sweeps, not time, so that a pause of this process with acknowledgements unread times nothing out.
   */
  private sweeps = 0;

  constructor(
    private readonly connection: Pick<NatsConnection, 'publish' | 'subscribe'>,
    inboxPrefix: string | undefined,
    private readonly timeoutMs: number,
  ) {
    this.inbox = `${createInbox(inboxPrefix)}.`;
    connection.subscribe(`${this.inbox}*`, {
      callback: (error, message) => (error ? this.failAll(error.message) : this.settle(message)),
    });
    this.sweeper = setInterval(() => this.failAll('it timed out', ++this.sweeps), SWEEP_MS).unref();
  }

  /**
   * JetStream stores one message for an id, however often it is sent within two minutes. Each sender's messages leave
   * in order, a window at a time, and the time limit of each starts when it leaves.
   */
  publish(subject: string, id: string, payload: string, senderName: string): Promise<void> {
    return new Promise((resolve, reject) => {
      let sender = this.senders.get(senderName);
      if (!sender)
        this.senders.set(senderName, (sender = { name: senderName, unsent: [], messages: 0, characters: 0 }));
      sender.unsent.push({ subject, id, payload, sender, resolve, reject, deadline: 0 });
      this.wake(sender);
    });
  }

  /** Rejects the messages whose deadline is at or before `sweep`, and those queued behind them; by default, all. */
  failAll(cause: string, sweep = Infinity): void {
    const dropUnsent = ({ unsent }: Sender): void => unsent.splice(0).forEach(({ reject }) => reject(new Error(cause)));
    if (sweep === Infinity) this.senders.forEach(dropUnsent);
    for (const [reply, message] of this.waiting) {
      if (message.deadline > sweep) return;
      dropUnsent(message.sender);
      this.release(reply, message);
      message.reject(new Error(cause));
    }
  }

  close(): void {
    clearInterval(this.sweeper);
    this.failAll('the connection was closed');
  }

  private wake(sender: Sender): void {
    // Messages are written once per turn of the event loop. A write for each would be the main cost, here and in NATS.
    if (this.ready.size === 0) setImmediate(() => this.sendReady());
    this.ready.add(sender);
  }

  private sendReady(): void {
    for (const sender of this.ready) {
      let sent = 0;
      for (const message of sender.unsent) {
        if (sender.messages >= WINDOW.messages || sender.characters >= WINDOW.characters) break;
        this.send(message);
        sent++;
      }
      sender.unsent.splice(0, sent);
      if (sender.messages === 0) this.senders.delete(sender.name);
    }
    this.ready.clear();
  }

  private send(message: Message): void {
    const reply = this.inbox + String(++this.count);
    try {
      const header = headers();
      header.set('Nats-Msg-Id', message.id);
      this.connection.publish(message.subject, Buffer.from(message.payload), { reply, headers: header });
      message.deadline = this.sweeps + Math.ceil(this.timeoutMs / SWEEP_MS) + 1;
      message.sender.messages++;
      message.sender.characters += message.payload.length;
      this.waiting.set(reply, message);
    } catch (error) {
      message.reject(error as Error);
    }
  }

  private release(reply: string, { sender, payload }: Message): void {
    this.waiting.delete(reply);
    sender.messages--;
    sender.characters -= payload.length;
    if (sender.unsent.length > 0) this.wake(sender);
    else if (sender.messages === 0 && !this.ready.has(sender)) this.senders.delete(sender.name);
  }

  private settle(answer: Msg): void {
    const { subject, data } = answer;
    const message = this.waiting.get(subject);
    if (!message) return;
    this.release(subject, message);
    try {
      // An empty reply comes from the server itself, and means that no stream takes this subject.
      const { seq, error } = JSON.parse(data.length > 0 ? answer.string() : '{}') as {
        seq?: number;
        error?: { description?: string };
      };
      if (seq && !error) message.resolve();
      else message.reject(new Error(error?.description ?? 'no stream answered'));
    } catch {
      message.reject(new Error('the answer was not an acknowledgement'));
    }
  }
}
