import { createWriteStream } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { messageOf, systemCodeOf } from '@capstan/errors';
import { usageError } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Session } from './session.js';

type Content = AsyncIterable<string | Uint8Array> | Iterable<string>;

/** Writes a file atomically, through a temporary file. */
async function writeWhole(path: string, content: Content): Promise<void> {
  // A pipe or a device is written to, never replaced.
  if ((await stat(path).catch(() => undefined))?.isFile() === false) return pipeline(content, createWriteStream(path));
  const partial = `${path}.${process.pid}.partial`;
  try {
    await pipeline(content, createWriteStream(partial, { mode: 0o600 }));
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}

/** Writes a command's result to the file that `--output` names, or else to standard output. */
export async function writeOutput(session: Session, output: string | undefined, content: Content): Promise<void> {
  if (output === undefined || output === '-') return pipeline(content, process.stdout, { end: false });
  await writeWhole(output, content).catch((error: unknown) => {
    throw /^E[A-Z]+$/.test(systemCodeOf(error) ?? '')
      ? usageError(`Cannot write ${output}: ${messageOf(error).replace(/,.*/s, '')}.`)
      : error;
  });
  session.print({ output }, () => printable(`Wrote ${output}`));
}
