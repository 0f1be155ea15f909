import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { CapstanError, systemCodeOf } from '@capstan/errors';
import { formatBytes } from '@capstan/text';
import type { FetchContext } from './adapter.js';
import { get } from './web.js';

const LOCAL_CAUSES = new Map([
  ['ENOENT', 'does not exist'],
  ['ENOTDIR', 'is not a folder'],
  ['EISDIR', 'is a folder'],
  ['EACCES', 'cannot be read by the sync worker'],
]);

export function explainLocal(location: string, error: unknown): unknown {
  const cause = LOCAL_CAUSES.get(systemCodeOf(error) ?? '');
  return cause ? new CapstanError('source_failed', `${location} ${cause}.`) : error;
}

async function localContent(location: string, { settings: { limits } }: FetchContext): Promise<AsyncIterable<Buffer>> {
  const stats = await stat(location);
  if (!stats.isFile()) throw new CapstanError('source_failed', `${location} is not a file.`);
  if (stats.size > limits.sourceBytes)
    throw new CapstanError(
      'limit_exceeded',
      `${location} is over ${formatBytes(limits.sourceBytes)} (limits.sourceBytes).`,
    );
  return createReadStream(location);
}

/** Copies a URL's or a file's content into the scratch folder. */
export async function download(location: string, context: FetchContext): Promise<{ file: string; digest: string }> {
  const file = join(context.scratch, 'download');
  const hash = createHash('sha256');
  async function* measured(): AsyncGenerator<Buffer> {
    const chunks = isAbsolute(location)
      ? await localContent(location, context)
      : context.http.chunks(await get(location, context));
    for await (const chunk of chunks) {
      hash.update(chunk);
      yield chunk;
    }
  }
  await pipeline(measured, createWriteStream(file)).catch((error: unknown) => {
    throw isAbsolute(location) ? explainLocal(location, error) : error;
  });
  return { file, digest: `sha256:${hash.digest('hex')}` };
}
