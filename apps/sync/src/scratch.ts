import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const remove = (path: string): Promise<void> =>
  rm(path, { recursive: true, force: true, maxRetries: 3 }).catch(() => undefined);

/** Lends work an empty folder. The caller holds the source's lock, so any older folder of that source is a crash's leftover. */
export async function withScratch<T>(sourceId: string, work: (folder: string) => Promise<T>): Promise<T> {
  const prefix = `capstan-sync-${sourceId}-`;
  const leftovers = (await readdir(tmpdir()).catch(() => [])).filter((name) => name.startsWith(prefix));
  await Promise.all(leftovers.map((name) => remove(join(tmpdir(), name))));

  const folder = await mkdtemp(join(tmpdir(), prefix));
  try {
    return await work(folder);
  } finally {
    await remove(folder);
  }
}
