import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { CapstanError, messageOf, systemCodeOf } from '@capstan/errors';
import type { Sample } from './read.js';

/** Calls `use` with the sample's folder. A listed sample is written to a scratch folder, which is removed afterwards. */
export async function withFolderOf<Result>(sample: Sample, use: (path: string) => Promise<Result>): Promise<Result> {
  if ('path' in sample) return use(sample.path);
  const scratch = await mkdtemp(join(tmpdir(), 'capstan-sample-'));
  try {
    // Discovery compares a skill's name with its folder's.
    const folder = join(scratch, sample.name.replace(/[^\w-]/g, '-').slice(0, 100));
    for (const { path, content } of sample.files) {
      try {
        await mkdir(dirname(join(folder, path)), { recursive: true });
        await writeFile(join(folder, path), content, { flag: 'wx' });
      } catch (error) {
        const cause = systemCodeOf(error) ?? messageOf(error);
        throw new CapstanError(
          'invalid_request',
          `${sample.set}: "${path}" of ${sample.name} cannot be written: ${cause}.`,
        );
      }
    }
    return await use(folder);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
