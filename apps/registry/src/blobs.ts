import { contentDigest, type CapabilityFile } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { inBatches } from '@capstan/runtime';
import type pg from 'pg';
import type { Transaction } from './database.js';

const BATCH_BYTES = 8 * 1024 * 1024;
const BATCH_BLOBS = 500;

/** Content by digest. It goes through `pg` directly, since Prisma would encode each value several times over. */
export class BlobStore {
  constructor(private readonly pool: pg.Pool) {}

  async missing(workspace: string, digests: readonly string[]): Promise<string[]> {
    const missing: string[] = [];
    for (const batch of inBatches(digests, 10_000)) {
      const { rows } = await this.pool.query<{ digest: string }>(
        `SELECT digest FROM unnest($2::text[]) AS wanted (digest)
         WHERE NOT EXISTS (SELECT FROM blobs WHERE workspace = $1 AND blobs.digest = wanted.digest)`,
        [workspace, batch],
      );
      missing.push(...rows.map(({ digest }) => digest));
    }
    return missing;
  }

  /** Stores each blob under the digest computed here, never under one that a caller claims. */
  async put(blobs: AsyncIterable<{ workspace: string; content: Buffer }>): Promise<void> {
    let rows: [workspace: string, digest: string, content: Buffer][] = [];
    let bytes = 0;
    const flush = async (): Promise<void> => {
      // Sorted, so that two sources with files in common cannot deadlock.
      rows.sort((a, b) => (a[1] < b[1] ? -1 : 1));
      const values = rows.map((_, row) => `($${row * 3 + 1}, $${row * 3 + 2}, $${row * 3 + 3})`).join(', ');
      if (values)
        await this.pool.query(
          `INSERT INTO blobs (workspace, digest, content) VALUES ${values} ON CONFLICT DO NOTHING`,
          rows.flat(),
        );
      [rows, bytes] = [[], 0];
    };
    for await (const { workspace, content } of blobs) {
      rows.push([workspace, contentDigest(content), content]);
      if ((bytes += content.length) >= BATCH_BYTES || rows.length >= BATCH_BLOBS) await flush();
    }
    await flush();
  }

  /** Stores a few small, generated files within a transaction. */
  async putWithin(transaction: Transaction, blobs: { workspace: string; content: Buffer }[]): Promise<void> {
    const data = blobs.map(({ workspace, content }) => ({
      workspace,
      digest: contentDigest(content),
      content: new Uint8Array(content),
    }));
    await transaction.blob.createMany({
      data: data.sort((a, b) => (a.digest < b.digest ? -1 : 1)),
      skipDuplicates: true,
    });
  }

  async readOne(workspace: string, file: CapabilityFile): Promise<Buffer> {
    for await (const { content } of this.read(workspace, [file])) return content;
    throw new Error('A read gave neither content nor an error');
  }

  /** The files with their content, a few megabytes at a time. Content that no longer matches its digest is refused. */
  async *read(
    workspace: string,
    files: readonly CapabilityFile[],
  ): AsyncGenerator<CapabilityFile & { content: Buffer }> {
    for (const batch of bySize(files)) {
      const { rows } = await this.pool.query<{ content: Buffer }>(
        'SELECT content FROM blobs WHERE workspace = $1 AND digest = ANY($2)',
        [workspace, batch.map(({ digest }) => digest)],
      );
      const contents = new Map(rows.map(({ content }) => [contentDigest(content), content]));
      for (const file of batch) {
        const content = contents.get(file.digest);
        if (!content) throw new CapstanError('internal', `The stored content of ${file.path} is missing or damaged.`);
        yield { ...file, content };
      }
    }
  }
}

function* bySize(files: readonly CapabilityFile[]): Generator<CapabilityFile[]> {
  let batch: CapabilityFile[] = [];
  let bytes = 0;
  for (const file of files) {
    batch.push(file);
    if ((bytes += file.size) < BATCH_BYTES && batch.length < BATCH_BLOBS) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}
