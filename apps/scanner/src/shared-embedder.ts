import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { messageOf } from '@capstan/errors';
import { packagePath } from '@capstan/locations';
import { Piscina } from 'piscina';

/** What the embedder answers to a sentence that is posted to its port. */
export type EmbedReply = { vector: Float32Array | undefined } | { error: string };

/**
 * One thread that embeds for all the scan threads. They cannot do it themselves: a scan may be ended at any moment, and
 * ending a thread inside the native library aborts the process. It also keeps one copy of the model in memory.
 */
export class SharedEmbedder {
  private readonly thread: Piscina<string, Float32Array | undefined>;

  constructor() {
    // The native library reads the real environment, which a thread cannot change.
    process.env.ORT_DISABLE_TELEMETRY = '1';
    this.thread = new Piscina({
      filename: packagePath('dist/threads/scan-embed.js'),
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: 30_000,
    });
    // A crashed thread already fails its task. Without a listener, its error would also end the process.
    this.thread.on('error', () => undefined);
  }

  /** Opens a channel for one scan. `port` goes to its thread. */
  connect(): { port: MessagePort; close: () => void } {
    const { port1, port2 } = new MessageChannel();
    const reply = (message: EmbedReply): void => port1.postMessage(message);
    port1.on('message', (text: string) => {
      this.thread.run(text).then(
        (vector) => reply({ vector }),
        (error: unknown) => reply({ error: messageOf(error) }),
      );
    });
    return { port: port2, close: () => port1.close() };
  }

  /** Waits for the sentence in hand. */
  close(): Promise<void> {
    return this.thread.close();
  }
}
