import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { CapabilityFile } from '@capstan/capability';
import { Header } from 'tar/header';
import { Pax } from 'tar/pax';

const BLOCK = 512;

async function* tarBlocks(files: AsyncIterable<CapabilityFile & { content: Buffer }>): AsyncGenerator<Buffer> {
  for await (const { path, executable, content } of files) {
    const block = Buffer.alloc(BLOCK);
    const header = new Header({
      path,
      type: 'File',
      size: content.length,
      mode: executable ? 0o755 : 0o644,
      uid: 0,
      gid: 0,
      mtime: new Date(0),
    });
    if (header.encode(block)) yield new Pax({ path }).encode();
    yield block;
    yield content;
    yield Buffer.alloc((BLOCK - (content.length % BLOCK)) % BLOCK);
  }
  yield Buffer.alloc(2 * BLOCK);
}

/** A gzipped tar with fixed owners and times, so that one version always gives the same archive. */
export function archiveOf(files: AsyncIterable<CapabilityFile & { content: Buffer }>): Readable {
  // A failure destroys the returned stream, which is how its reader learns of it.
  return pipeline(Readable.from(tarBlocks(files), { objectMode: false }), createGzip(), () => undefined);
}
