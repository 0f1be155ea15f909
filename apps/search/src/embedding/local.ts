import { packagePath } from '@capstan/locations';
import { Piscina } from 'piscina';

import type { Embedder } from './embedder.js';

/** all-MiniLM-L6-v2 from the package's own files, on a thread of its own. */
export class LocalEmbedder implements Embedder {
  readonly model = 'all-MiniLM-L6-v2-int8';
  // Small, so that a query waits behind little on the thread.
  readonly batch = 4;
  private readonly thread: Piscina<string[], Float32Array[]>;

  constructor() {
    // The native library reads the real environment, which a thread cannot change.
    process.env.ORT_DISABLE_TELEMETRY = '1';
    this.thread = new Piscina({ filename: packagePath('dist/threads/embed.js'), minThreads: 1, maxThreads: 1 });
  }

  embed(texts: string[]): Promise<Float32Array[]> {
    return this.thread.run(texts);
  }

  /** Waits for work in hand, since ending a thread inside the native library aborts the process. */
  close(): Promise<void> {
    return this.thread.close();
  }
}
