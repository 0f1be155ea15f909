import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { importRecords, readRecords, type Read } from '@capstan/advisories';
import type { AdvisoryImport } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { Outbound, type OutboundOptions } from '@capstan/outbound';

export interface Validators {
  etag: string | null;
  lastModified: string | null;
}

/** Notes the first file that breaks off. That fails the sync, but only once all that can be read is stored. */
async function* notingLosses(reads: AsyncIterable<Read>, lost: string[]): AsyncGenerator<Read> {
  for await (const read of reads) {
    if ('problem' in read && read.isLost && lost.length === 0) lost.push(`${read.place}: ${read.problem}`);
    yield read;
  }
}

/**
 * Imports a mirror's file, unless it has not changed. It goes to disk first, since a zip has its index at the end.
 */
export async function importFrom(
  { url: given, token, etag, lastModified }: Validators & { url: string; token: string | undefined },
  options: OutboundOptions,
  store: (records: unknown[]) => Promise<AdvisoryImport>,
): Promise<(Validators & { imported: AdvisoryImport }) | undefined> {
  const url = new URL(given);
  if (url.pathname.endsWith('/')) url.pathname += 'all.zip';
  const folder = await mkdtemp(join(tmpdir(), 'capstan-advisories-'));
  const outbound = new Outbound(options);
  try {
    const response = await outbound.send(url, {
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(etag && { 'if-none-match': etag }),
        ...(lastModified && { 'if-modified-since': lastModified }),
      },
    });
    if (response.status === 304) return undefined;
    const [file, lost] = [join(folder, 'download'), new Array<string>()];
    await pipeline(outbound.chunks(response), createWriteStream(file));
    const imported = await importRecords(
      notingLosses(readRecords(file, posix.basename(url.pathname)), lost),
      (records) => {
        options.signal?.throwIfAborted();
        return store(records);
      },
    );
    if (lost[0] !== undefined) throw new CapstanError('source_failed', lost[0]);
    if (imported.added + imported.updated + imported.unchanged === 0)
      throw new CapstanError('source_failed', `It holds no OSV record. ${imported.problems[0]?.message ?? ''}`.trim());
    return { imported, etag: response.headers.get('etag'), lastModified: response.headers.get('last-modified') };
  } finally {
    await outbound.close();
    await rm(folder, { recursive: true, force: true });
  }
}
