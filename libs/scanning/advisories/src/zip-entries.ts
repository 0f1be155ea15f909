import { createReadStream, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { inflateRawSync } from 'node:zlib';
import yauzl from 'yauzl';

const SMALL_BYTES = 256 << 10;
const [STORED, DEFLATED] = [0, 8];

export interface ZipEntry {
  name: string;
  size: number;
  open: () => Promise<AsyncIterable<Buffer> | Buffer[]>;
}

/** For a small read, a trip to the thread pool costs many times the read itself. */
class DirectReader extends yauzl.RandomAccessReader {
  constructor(
    private readonly path: string,
    private readonly descriptor: number,
  ) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return createReadStream(this.path, { start, end: end - 1 });
  }

  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, bytesRead?: number) => void,
  ): void {
    try {
      process.nextTick(done, null, readSync(this.descriptor, buffer, offset, length, position));
    } catch (error) {
      process.nextTick(done, error);
    }
  }
}

/** A zip's entries, one at a time and one for each turn of the event loop. OSV's have hundreds of thousands. */
export async function* zipEntries(path: string): AsyncGenerator<ZipEntry> {
  const file = await open(path);
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(new DirectReader(path, file.fd), (await file.stat()).size);
    async function contentOf(entry: yauzl.Entry): ReturnType<ZipEntry['open']> {
      const { compressedSize, uncompressedSize, compressionMethod: method } = entry;
      const isSmall = Math.max(compressedSize, uncompressedSize) <= SMALL_BYTES;
      if (!isSmall || entry.isEncrypted() || (method !== STORED && method !== DEFLATED))
        return zip.openReadStreamPromise(entry);
      const { fileDataStart } = await zip.readLocalFileHeaderPromise(entry, { minimal: true });
      const bytes = Buffer.alloc(compressedSize);
      readSync(file.fd, bytes, 0, compressedSize, fileDataStart);
      return [method === STORED ? bytes : inflateRawSync(bytes, { maxOutputLength: uncompressedSize || 1 })];
    }
    for await (const entry of zip.eachEntry())
      yield await setImmediate({ name: entry.fileName, size: entry.uncompressedSize, open: () => contentOf(entry) });
  } finally {
    await file.close();
  }
}
