import { contentDigest } from '@capstan/capability';
import { fromBytes, toBytes, type Embedder } from './embedder.js';
import { embedSkippingRefused } from './refusals.js';
import type { PrismaClient } from '../generated/client.js';

/** Vectors for documents, computed once and shared by every replica and restart. */
export class EmbeddingCache {
  constructor(
    private readonly prisma: PrismaClient,
    private readonly embedder: Embedder,
  ) {}

  /** Returns vectors by text, embedding those that are not stored. A text that the embedder refuses is left out. */
  async vectorsOf(workspace: string, texts: string[], signal: AbortSignal): Promise<Map<string, Float32Array>> {
    const { model } = this.embedder;
    const unknown = new Map(texts.map((text) => [contentDigest(text), text]));
    const vectors = new Map<string, Float32Array>();

    const stored = await this.prisma.embedding.findMany({
      where: { workspace, model, textDigest: { in: [...unknown.keys()] } },
    });
    for (const { textDigest, vector } of stored) {
      vectors.set(unknown.get(textDigest) ?? '', fromBytes(vector));
      unknown.delete(textDigest);
    }

    const rows = [];
    for (const waiting = [...unknown.values()]; waiting.length > 0;) {
      signal.throwIfAborted();
      const batch = waiting.splice(0, this.embedder.batch);
      for (const [position, vector] of (await embedSkippingRefused(this.embedder, batch)).entries()) {
        if (!vector) continue;
        const text = batch[position] ?? '';
        vectors.set(text, vector);
        rows.push({
          workspace,
          model,
          textDigest: contentDigest(text),
          vector: toBytes(vector),
        });
      }
    }
    if (rows.length > 0) await this.prisma.embedding.createMany({ data: rows, skipDuplicates: true });
    return vectors;
  }
}
