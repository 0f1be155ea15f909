import { linkSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { systemCodeOf } from '@capstan/errors';

function stage(path: string, content: string): string {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const staged = `${path}.${crypto.randomUUID()}.tmp`;
  writeFileSync(staged, content, { mode: 0o600, flush: true });
  return staged;
}

/** Replaces a file that only its owner can read. A crash leaves the old content or the new, never a part. */
export function writePrivateFile(path: string, content: string): void {
  renameSync(stage(path, content), path);
}

/** Like `writePrivateFile`, but returns false where the file exists. Of several racing processes, one wins. */
export function createPrivateFile(path: string, content: string): boolean {
  const staged = stage(path, content);
  try {
    linkSync(staged, path);
    return true;
  } catch (error) {
    if (systemCodeOf(error) === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(staged);
  }
}

export function readFileIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (systemCodeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export function readOrCreateSecret(path: string, generate: () => string): string {
  if (readFileIfPresent(path) === undefined) createPrivateFile(path, `${generate().trim()}\n`);
  return readFileSync(path, 'utf8').trim();
}
