import { gunzipSync } from 'node:zlib';
import { messageOf } from '@capstan/errors';
import { unzipSync } from 'fflate';
import { Parser } from 'tar';
import type { ScannedFile, Subject } from './regions.js';

const MAX_BYTES = 64 << 20;
const MAX_FILES = 5000;
const MAX_DEPTH = 2;
const CODE = /\.(?:pyc?|[cm]?js|sh|ps1|bat|exe|dll|so|class)$/i;
// Documents and images that happen to be zip files. Only code in them is read.
const DOCUMENT = /\.(?:(?:do[ct]|xl[st]|p[po]t)x|od[tspg]|epub|sketch|key|pages|numbers|vsdx|pbi[tx]|npz|svgz)$/i;
const CLOSED_FORMAT = /^(?:7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|MSCF\0|xar!\0|!<arch>)/; // eslint-disable-line no-control-regex

const headOf = ({ content }: ScannedFile, start = 0): string =>
  Buffer.from(content.subarray(start, start + 8)).toString('latin1');

function untar(archive: ScannedFile): ScannedFile[] {
  const files: ScannedFile[] = [];
  let failure: unknown;
  const parser = new Parser({
    strict: true,
    onReadEntry(entry) {
      const chunks: Buffer[] = [];
      entry.on('data', (chunk: Buffer) => chunks.push(chunk));
      entry.on('end', () => files.push({ path: entry.path, content: Buffer.concat(chunks) }));
    },
  });
  parser.on('error', (error: unknown) => (failure = error));
  parser.end(Buffer.from(archive.content));
  if (failure !== undefined) throw new Error(messageOf(failure));
  return files;
}

/** Strips a shebang prefix from a zip, unless the zip's offsets count from the start of the whole file. */
function withoutPrefix(content: Uint8Array, start: number): Uint8Array {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.byteLength);
  const end = bytes.lastIndexOf('PK\x05\x06');
  return start > 0 && end !== -1 && bytes.readUInt32LE(end + 16) + bytes.readUInt32LE(end + 12) !== end
    ? content.subarray(start)
    : content;
}

/** The files in an archive; undefined for anything else. */
function open(file: ScannedFile, budget: { bytes: number; files: number }): ScannedFile[] | undefined {
  const head = headOf(file);
  const spend = (bytes: number): boolean => {
    budget.bytes -= bytes;
    if (budget.bytes < 0 || --budget.files < 0) throw new Error('it unpacks to too much');
    return true;
  };
  const isDocument = DOCUMENT.test(file.path);
  if (CLOSED_FORMAT.test(head)) throw new Error('its format is not read');
  const start = head.startsWith('#!') ? Buffer.from(file.content.subarray(0, 4096)).indexOf('PK\x03\x04') : 0;
  if (headOf(file, Math.max(start, 0)).startsWith('PK\x03\x04')) {
    if ((headOf(file, start).charCodeAt(6) & 1) === 1) throw new Error('it is encrypted');
    const entries = unzipSync(withoutPrefix(file.content, start), {
      filter: ({ name, originalSize, size }) => (!isDocument || CODE.test(name)) && spend(Math.max(originalSize, size)),
    });
    const members = Object.entries(entries).map(([path, content]) => ({ path, content }));
    return isDocument && members.length === 0 ? undefined : members;
  }
  if (!isDocument && head.startsWith('\x1f\x8b')) {
    const inner = {
      path: file.path.replace(/^.*\/|\.gz$/g, ''),
      content: gunzipSync(file.content, { maxOutputLength: Math.max(budget.bytes, 1) }),
    };
    spend(inner.content.length);
    return open(inner, budget) ?? [inner];
  }
  return headOf(file, 257).startsWith('ustar') && file.content.subarray(0, 257).includes(0)
    ? untar(file).filter(() => spend(0))
    : undefined;
}

/** The files, followed by those inside archives, as `archive.zip!/path`. Nothing touches the disk. */
export function unpackNested(
  files: readonly ScannedFile[],
  gaps: Subject['gaps'],
): (ScannedFile & { wasOpened: boolean })[] {
  const budget = { bytes: MAX_BYTES, files: MAX_FILES };
  const unpack = (file: ScannedFile, depth: number): (ScannedFile & { wasOpened: boolean })[] => {
    try {
      const inner = open(file, budget);
      if (inner && depth >= MAX_DEPTH) throw new Error('archives are nested too deeply');
      const members = (inner ?? []).flatMap(({ path, content }) =>
        unpack({ path: `${file.path}!/${path}`, content }, depth + 1),
      );
      return [{ ...file, wasOpened: inner !== undefined }, ...members];
    } catch (error) {
      gaps.push({ file: file.path, cause: `the archive cannot be opened: ${messageOf(error)}.` });
      return [{ ...file, wasOpened: false }];
    }
  };
  return files.flatMap((file) => unpack(file, 0));
}
