import { copyFile, readdir, rename, rm, stat, truncate } from 'node:fs/promises';
import { join } from 'node:path';

export interface LogLimits {
  maxBytes: number;
  keep: number;
}

/** The file is copied and emptied, since a running server holds it open. What is written in between is lost. */
async function rotate(file: string, keep: number): Promise<void> {
  await rm(`${file}.${keep}`, { force: true });
  for (let age = keep - 1; age > 0; age--) await rename(`${file}.${age}`, `${file}.${age + 1}`).catch(() => undefined);
  // If there is no room for a copy, the log is emptied anyway to free space.
  await copyFile(file, `${file}.1`).catch(() => rm(`${file}.1`, { force: true }));
  await truncate(file);
}

/** Moves each `*.log` of a folder that is over its limit to `*.log.1`, and the older ones up by one. */
export async function rotateLogs(folder: string, { maxBytes, keep }: LogLimits): Promise<void> {
  const names = await readdir(folder).catch(() => []);
  for (const file of names.filter((name) => name.endsWith('.log')).map((name) => join(folder, name)))
    if ((await stat(file)).size > maxBytes) await rotate(file, keep);
}
