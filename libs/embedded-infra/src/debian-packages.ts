import { execFile } from 'node:child_process';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cacheDirectory } from '@capstan/locations';
import { cachedFolder } from './cached-folder.js';

const run = promisify(execFile);
const TIMEOUT_MS = 300_000;

/** Unpacks the distribution's packages into the user's cache, which needs no root, and returns the folder. */
export function unpackDebianPackages(
  name: string,
  packages: string[],
  onFetch: () => void = () => undefined,
): Promise<string> {
  return cachedFolder(join(cacheDirectory(), `${name}-deb-${process.arch}`), async (staging) => {
    onFetch();
    const work = join(staging, 'apt');
    await mkdir(join(work, 'lists/partial'), { recursive: true });
    const apt = (...args: string[]): Promise<unknown> =>
      run('apt-get', ['-qq', ...args], { cwd: work, timeout: TIMEOUT_MS });

    try {
      await apt('download', ...packages);
    } catch {
      // The machine has no package lists, or old ones. These are private, so nothing of the system's changes.
      const own = ['-o', `Dir::State::Lists=${work}/lists`, '-o', `Dir::Cache=${work}`];
      await apt(...own, 'update').catch(() => undefined);
      await apt(...own, 'download', ...packages);
    }
    for (const file of await readdir(work))
      if (file.endsWith('.deb')) await run('dpkg', ['-x', join(work, file), staging]);
    await rm(work, { recursive: true });
  });
}
