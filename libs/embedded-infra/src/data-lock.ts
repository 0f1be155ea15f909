import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CapstanError, messageOf } from '@capstan/errors';
import { createPrivateFile, readFileIfPresent } from '@capstan/locations';
import { identify, livingProcess } from '@capstan/processes';

function tryLock(directory: string): string | undefined {
  const generations = readdirSync(directory)
    .flatMap((name) => /^lock\.(\d+)$/.exec(name)?.[1] ?? [])
    .map(Number);
  const fileOf = (generation: number): string => join(directory, `lock.${generation}`);
  for (const generation of generations) {
    const holder = livingProcess(readFileIfPresent(fileOf(generation)));
    if (holder !== undefined) {
      throw new CapstanError(
        'startup_failed',
        `The data directory ${directory} is in use by process ${holder}. Stop it, or choose another with --data-dir.`,
      );
    }
  }
  // A dead holder's lock is succeeded rather than replaced, so that of two racing starts only one can win.
  const file = fileOf(Math.max(0, ...generations) + 1);
  if (!createPrivateFile(file, identify(process.pid))) return undefined;
  for (const generation of generations) rmSync(fileOf(generation), { force: true });
  return file;
}

/** Claims a data directory for this process, and returns the way to give it up. */
export function lockDataDirectory(directory: string): () => void {
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    for (;;) {
      const file = tryLock(directory);
      if (file) return () => rmSync(file, { force: true });
    }
  } catch (error) {
    if (error instanceof CapstanError) throw error;
    throw new CapstanError('startup_failed', `Cannot use ${directory} as the data directory: ${messageOf(error)}`, {
      cause: error,
    });
  }
}
