import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { posix } from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { createGunzip } from 'node:zlib';
import { CapstanError, messageOf } from '@capstan/errors';
import { folderOf } from '@capstan/file-tree';
import { Parser } from 'tar/parse';
import type { ReadEntry } from 'tar/read-entry';
import yauzl from 'yauzl';
import type { Spool, Stored } from './spool.js';

// Metadata that git and macOS add to archives, which is skipped.
const IGNORED_FILES = /(^|\/)(\.git|__MACOSX|\._[^/]*|\.DS_Store)(\/|$)/;
const MAX_LINK_BYTES = 4096;
const UNIX_LINK = 0o120000;

export type ArchiveFormat = 'zip' | 'tar' | 'tar.gz';

export function archiveFormatOf(head: Buffer): ArchiveFormat | undefined {
  if (['504b0304', '504b0506', '504b0708'].includes(head.subarray(0, 4).toString('hex'))) return 'zip';
  if (head[0] === 0x1f && head[1] === 0x8b) return 'tar.gz';
  return head.subarray(257, 262).toString('latin1') === 'ustar' ? 'tar' : undefined;
}

const refused = (cause: string): CapstanError => new CapstanError('invalid_content', cause);

function cleanPath(given: string): string {
  const path = given.replaceAll('\\', '/');
  if (/^(\/|[a-z]:)/i.test(path) || path.split('/').includes('..'))
    throw refused(`The archive has a path that leads out of it: ${given}`);
  return posix.normalize(path).replace(/^\.(\/|$)|\/$/g, '');
}

function takeTarEntry(entry: ReadEntry, spool: Spool): Stored | undefined {
  const path = cleanPath(entry.path);
  spool.reserve(entry.size);
  // Skipped entries are written to the spool too, so that they count against the size limit.
  const file = spool.begin(path, entry.size, ((entry.mode ?? 0) & 0o100) !== 0);
  entry.on('data', (chunk) => spool.append(chunk));

  if (entry.type === 'Directory' || IGNORED_FILES.test(path)) return undefined;
  if (entry.type === 'SymbolicLink') return { type: 'link', path, target: entry.linkpath ?? '' };
  if (entry.type === 'Link')
    return { type: 'link', path, target: posix.relative(`/${folderOf(path)}`, `/${cleanPath(entry.linkpath ?? '')}`) };
  return ['File', 'OldFile', 'ContiguousFile'].includes(entry.type)
    ? file
    : { type: 'gap', path, what: 'not a regular file' };
}

async function readTar(input: Readable, spool: Spool, signal: AbortSignal | undefined): Promise<Stored[]> {
  const stored: Stored[] = [];
  const state: { failure?: unknown; hasEnded?: boolean; sinceEntry: number } = { sinceEntry: 0 };
  const parser = new Parser({ strict: true, zstd: false, brotli: false });
  parser.on('error', (error: unknown) => (state.failure ??= error));
  parser.on('eof', () => (state.hasEnded = true));
  parser.on('entry', (entry: ReadEntry) => {
    state.sinceEntry = -entry.size;
    try {
      const taken = takeTarEntry(entry, spool);
      if (taken) stored.push(taken);
    } catch (error) {
      state.failure ??= error;
      entry.resume();
    }
  });

  let isFirst = true;
  for await (const chunk of input as AsyncIterable<Buffer>) {
    signal?.throwIfAborted();
    // The tar parser would decompress a second gzip layer itself, bypassing the size limit.
    if (isFirst && archiveFormatOf(chunk) === 'tar.gz') throw refused('The archive is compressed twice.');
    isFirst = false;
    parser.write(chunk);
    if ((state.sinceEntry += chunk.length) > 8 * 1024 * 1024)
      throw refused('The archive has megabytes of data that belong to no file.');
    if (state.failure !== undefined || state.hasEnded) break;
  }
  if (state.failure !== undefined) throw state.failure as Error;
  // Reject a truncated archive, or its missing files would look deleted.
  if (!state.hasEnded) throw refused('The archive is cut short.');
  return stored;
}

async function readZip(file: string, spool: Spool, signal: AbortSignal | undefined): Promise<Stored[]> {
  const zip = await promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open)(file, {
    lazyEntries: true,
    autoClose: false,
    decodeStrings: false,
  });
  const openEntry = promisify<yauzl.Entry, Readable>(zip.openReadStream.bind(zip));
  const next = (): Promise<yauzl.Entry | undefined> =>
    new Promise((resolve, reject) => {
      zip.removeAllListeners().once('entry', resolve).once('end', resolve).on('error', reject).readEntry();
    });

  const stored: Stored[] = [];
  try {
    for (let entry = await next(); entry; entry = await next()) {
      signal?.throwIfAborted();
      // Many tools write UTF-8 names without the flag that says so.
      const raw = entry.fileName as unknown as Buffer;
      const isUtf8 = !raw.toString().includes('\uFFFD');
      const name = isUtf8
        ? raw.toString()
        : yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, raw, entry.extraFields, false);
      const path = cleanPath(name);
      spool.reserve(entry.uncompressedSize);
      if (/[/\\]$/.test(name) || IGNORED_FILES.test(path)) continue;
      if (entry.isEncrypted()) throw refused('The archive is encrypted.');

      const mode = entry.externalFileAttributes >>> 16;
      if ((mode & 0o170000) === UNIX_LINK && entry.uncompressedSize <= MAX_LINK_BYTES) {
        stored.push({ type: 'link', path, target: (await buffer(await openEntry(entry))).toString() });
        continue;
      }
      stored.push(spool.begin(path, entry.uncompressedSize, (mode & 0o100) !== 0));
      for await (const chunk of await openEntry(entry)) spool.append(chunk as Buffer);
    }
  } finally {
    zip.close();
  }
  return stored;
}

/** Unpacks a zip, tar or gzipped tar into a spool. The format is told by the content. */
export async function readArchive(file: string, spool: Spool, signal?: AbortSignal): Promise<Stored[]> {
  const handle = await open(file);
  const { buffer: head } = await handle.read(Buffer.alloc(512), 0, 512, 0).finally(() => handle.close());
  const format = archiveFormatOf(head);
  if (!format) throw refused('It is not a zip, tar or gzipped tar archive.');

  const input = format === 'zip' ? undefined : createReadStream(file);
  try {
    return await (input
      ? readTar(format === 'tar' ? input : input.pipe(createGunzip({ chunkSize: 256 * 1024 })), spool, signal)
      : readZip(file, spool, signal));
  } catch (error) {
    if (error instanceof CapstanError || signal?.aborted) throw error;
    throw refused(`The archive is damaged: ${messageOf(error)}`);
  } finally {
    input?.destroy();
  }
}

// Top-level folders that determine the kind of their files, and so are not stripped as wrappers.
const MEANINGFUL_FOLDER = /^(\..*|skills|agents|subagents|commands|rules|hooks|plugins|servers)$/;

/**
 * Strips a single folder that wraps a whole archive, such as `skills-1.2.0/`, since its name changes with every
 * release.
 */
export function unwrap(stored: Stored[]): { stored: Stored[]; wrapper?: string } {
  const [wrapper = ''] = stored[0]?.path.split('/') ?? [];
  if (MEANINGFUL_FOLDER.test(wrapper) || !stored.every(({ path }) => path.startsWith(`${wrapper}/`))) return { stored };
  return { wrapper, stored: stored.map((entry) => ({ ...entry, path: entry.path.slice(wrapper.length + 1) })) };
}
