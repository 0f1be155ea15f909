import { createReadStream } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf } from '@capstan/errors';
import { decodeText, formatBytes, wideEncodingOf } from '@capstan/text';
import iconv from 'iconv-lite';
import { parse as parseYaml } from 'yaml';
import { splitObjects, type Piece } from './split-json.js';
import { zipEntries } from './zip-entries.js';

export const MAX_RECORD_BYTES = 8 << 20;
const MAX_YAML_BYTES = 1 << 20;
// Bounds what a small archive can make a server unpack. All of OSV is a fraction of this.
const MAX_UNPACKED_BYTES = 64 * 2 ** 30;
const RECORD_FILE = /\.(?:json|jsonl|ndjson|ya?ml)(?:\.gz)?$/i;
const HIDDEN = /(?:^|\/)(?:\.[^/.]|__MACOSX\/)/;

/** A value that should be a record, or why there is none. `isLost` marks a file that could not be read to its end. */
export type Read = { place: string } & ({ value: unknown; size: number } | { problem: string; isLost?: boolean });

type Chunks = AsyncIterable<Buffer> | Buffer[];

async function* asUtf8(chunks: Chunks): AsyncGenerator<Buffer> {
  let decoder: ReturnType<typeof iconv.getDecoder> | null | undefined;
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > MAX_UNPACKED_BYTES) throw new Error(`it is over ${formatBytes(MAX_UNPACKED_BYTES)}`);
    const wide = decoder === undefined && wideEncodingOf(chunk);
    decoder ??= wide ? iconv.getDecoder(wide) : null;
    yield decoder ? Buffer.from(decoder.write(chunk)) : chunk;
  }
}

function readPiece(name: string, { line, bytes, isTooLarge }: Piece): Read[] {
  const place = `${name}:${line}`;
  if (!bytes)
    return [
      {
        place,
        problem: isTooLarge ? `The record is over ${formatBytes(MAX_RECORD_BYTES)}.` : 'It is not a JSON object.',
      },
    ];
  try {
    const value = JSON.parse(decodeText(bytes).text) as { id?: unknown; vulns?: unknown };
    // OSV's API answers a query in this form.
    const values: unknown[] = value.id === undefined && Array.isArray(value.vulns) ? value.vulns : [value];
    return values.map((each) => ({ place, value: each, size: bytes.length / values.length }));
  } catch (error) {
    return [{ place, problem: `It is not JSON: ${messageOf(error)}.` }];
  }
}

async function readYaml(place: string, chunks: AsyncIterable<Buffer>): Promise<Read> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of chunks) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MAX_YAML_BYTES) return { place, problem: `It is over ${formatBytes(MAX_YAML_BYTES)} of YAML.` };
  }
  try {
    // Every scalar stays text, or the version 1.10 would become 1.1.
    const value: unknown = parseYaml(decodeText(bytes).text, {
      schema: 'failsafe',
      customTags: ['null'],
      logLevel: 'error',
    });
    return { place, value, size: bytes.length };
  } catch (error) {
    return { place, problem: `It is not YAML: ${messageOf(error).replace(/:?\n.*/s, '')}.` };
  }
}

const lost = (place: string, error: unknown): Read => ({
  place,
  problem: `It cannot be read: ${messageOf(error)}.`,
  isLost: true,
});
const gunzipped = (chunks: Chunks): Readable => pipeline(Readable.from(chunks), createGunzip(), () => undefined);

async function* readStream(name: string, opening: () => Promise<Chunks>): AsyncGenerator<Read> {
  try {
    const chunks = asUtf8(await opening());
    if (/\.ya?ml(?:\.gz)?$/i.test(name)) yield await readYaml(name, chunks);
    else for await (const piece of splitObjects(chunks, MAX_RECORD_BYTES)) yield* readPiece(name, piece);
  } catch (error) {
    yield lost(name, error);
  }
}

async function* readZip(path: string): AsyncGenerator<Read> {
  let total = 0;
  for await (const { name, size, open: content } of zipEntries(path)) {
    if (!RECORD_FILE.test(name) || HIDDEN.test(name)) continue;
    if ((total += size) > MAX_UNPACKED_BYTES) throw new Error(`it holds over ${formatBytes(MAX_UNPACKED_BYTES)}`);
    yield* readStream(name, /\.gz$/i.test(name) ? async () => gunzipped(await content()) : content);
  }
}

async function signatureOf(path: string): Promise<string> {
  const file = await open(path);
  try {
    return (await file.read(Buffer.alloc(2), 0, 2, 0)).buffer.toString('hex');
  } finally {
    await file.close();
  }
}

/**
 * Reads the records in a file, a zip or a folder of either, without holding them all. A file or a record that is at
 * fault is yielded as a problem, and the reading goes on.
 */
export async function* readRecords(path: string, name = basename(path)): AsyncGenerator<Read> {
  try {
    const found = await stat(path);
    if (found.isDirectory()) {
      for (const entry of await readdir(path, { withFileTypes: true })) {
        const isWanted = entry.isDirectory() || RECORD_FILE.test(entry.name) || /\.zip$/i.test(entry.name);
        if (isWanted && !HIDDEN.test(entry.name)) yield* readRecords(join(path, entry.name), `${name}/${entry.name}`);
      }
      return;
    }
    // A pipe can be read only once.
    const signature = found.isFile() ? await signatureOf(path) : '';
    const opening = (): Promise<Readable> =>
      Promise.resolve(signature === '1f8b' ? gunzipped(createReadStream(path)) : createReadStream(path));
    yield* signature === '504b' ? readZip(path) : readStream(name, opening);
  } catch (error) {
    yield lost(name, error);
  }
}
