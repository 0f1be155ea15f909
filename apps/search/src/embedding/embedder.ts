import { CapstanError } from '@capstan/errors';

/** The embedder was reached but rejected the request. The cause may be one text, or the embedder's configuration. */
export class EmbeddingRefused extends CapstanError {}

export interface Embedder {
  /** Vectors of different models are never compared. */
  readonly model: string;
  /** How many documents to give it at once. */
  readonly batch: number;
  /** Resolves with the reason if the embedder can never work in this process. */
  readonly unusable: Promise<string | undefined>;
  /** One vector of length 1 for each text. */
  embed(texts: string[], options?: { isQuery: boolean }): Promise<Float32Array[]>;
  close(): Promise<void>;
}

export const toBytes = (vector: Float32Array): Uint8Array<ArrayBuffer> =>
  new Uint8Array(Float32Array.from(vector).buffer);
export const fromBytes = (bytes: Uint8Array): Float32Array => new Float32Array(Uint8Array.from(bytes).buffer);
