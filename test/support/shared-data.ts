import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { packagePath } from '@capstan/locations';
import { makeFolder } from './files.js';

const root = resolve(process.env.CAPSTAN_TEST_DATA ?? packagePath('../shared/data'));

/** Tests that need the third-party data are skipped without it, except in CI, where they run and fail. */
export const skipWithoutData = !existsSync(root) && process.env.CI !== 'true';

export const dataPath = (...segments: string[]) => resolve(root, ...segments);

export function unpack(archive: string): string {
  const folder = makeFolder();
  execFileSync('tar', ['-xzf', dataPath(archive), '--no-same-owner', '-C', folder]);
  execFileSync('chmod', ['-R', 'u+w', folder]);
  return folder;
}
