import { pipeline, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGzip } from 'node:zlib';
import { Header } from 'tar/header';
import { Pax } from 'tar/pax';
import { ZipFile } from 'yazl';

const BLOCK = 512;

export interface PackedFile {
  path: string;
  executable: boolean;
  content: Buffer;
}

type Files = AsyncIterable<PackedFile> | Iterable<PackedFile>;

const modeOf = ({ executable }: PackedFile): number => (executable ? 0o755 : 0o644);

/** A tar with fixed owners and times, so that the same files always give the same bytes. */
export async function* tarBlocks(files: Files, mtime = new Date(0)): AsyncGenerator<Buffer> {
  for await (const file of files) {
    const { path, content } = file;
    const block = Buffer.alloc(BLOCK);
    if (
      new Header({ path, type: 'File', size: content.length, mode: modeOf(file), uid: 0, gid: 0, mtime }).encode(block)
    )
      yield new Pax({ path }).encode();
    yield block;
    yield content;
    yield Buffer.alloc((BLOCK - (content.length % BLOCK)) % BLOCK);
  }
  yield Buffer.alloc(2 * BLOCK);
}

export function tarGzOf(files: Files): Readable {
  // A failure destroys the returned stream, which is how its reader learns of it.
  return pipeline(Readable.from(tarBlocks(files), { objectMode: false }), createGzip(), () => undefined);
}

/** Builds an uncompressed zip. Clients check its digest, and deflate's output varies by zlib version and processor. */
export async function zipOf(files: Files): Promise<Buffer> {
  const zip = new ZipFile();
  // Zip stores local time, so a local date gives the same bytes in every time zone.
  const mtime = new Date(1980, 0, 2);
  for await (const file of files)
    zip.addBuffer(file.content, file.path, {
      mtime,
      mode: 0o100000 | modeOf(file),
      compress: false,
      forceDosTimestamp: true,
    });
  zip.end();
  return buffer(zip.outputStream);
}
