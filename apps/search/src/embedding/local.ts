import { CapstanError, messageOf } from '@capstan/errors';
import { packagePath } from '@capstan/locations';
import { Piscina } from 'piscina';
import { EmbeddingRefused, type Embedder } from './embedder.js';

/** all-MiniLM-L6-v2 from the package's own files, on a thread of its own. */
export class LocalEmbedder implements Embedder {
  readonly model = 'all-MiniLM-L6-v2-int8';
  // Small, so that a query waits behind little on the thread.
  readonly batch = 4;
  readonly unusable: Promise<string | undefined>;
  private readonly thread: Piscina<string[], Float32Array[]>;

  constructor() {
    // The native library reads the real environment, which a thread cannot change.
    process.env.ORT_DISABLE_TELEMETRY = '1';
    this.thread = new Piscina({ filename: packagePath('dist/threads/embed.js'), minThreads: 1, maxThreads: 1 });
    // A crashed thread already fails its task. Without a listener, its error would also end the process.
    this.thread.on('error', () => undefined);
    this.unusable = this.thread.run([]).then(
      () => undefined,
      (error: unknown) =>
        `Search goes by keywords alone, since the built-in model cannot run on this machine (${process.platform} ${process.arch}): ${messageOf(error).split('\n', 1).join()}. To search by meaning, set search.embedder.url.`,
    );
  }

  async embed(texts: string[]): Promise<Float32Array[]> {
    const reason = await this.unusable;
    if (reason !== undefined) throw new CapstanError('unavailable', reason);
    return this.thread.run(texts).catch((cause: unknown) => {
      throw new EmbeddingRefused('unavailable', `The embedder failed: ${messageOf(cause)}.`, { cause });
    });
  }

  /** Waits for work in hand, since ending a thread inside the native library aborts the process. */
  close(): Promise<void> {
    return this.thread.close();
  }
}
