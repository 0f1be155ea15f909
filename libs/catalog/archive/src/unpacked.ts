import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { FileTree } from '@capstan/file-tree';
import { readArchive } from './read.js';
import { Spool } from './spool.js';

/** Unpacks an in-memory archive into a tree that stays readable until `work` ends. */
export async function withUnpacked<Result>(
  archive: Uint8Array,
  allowance: ConstructorParameters<typeof Spool>[1],
  work: (tree: FileTree) => Promise<Result>,
): Promise<Result> {
  const scratch = await mkdtemp(join(tmpdir(), 'capstan-unpack-'));
  const spool = new Spool(join(scratch, 'spool'), allowance);
  try {
    await writeFile(join(scratch, 'archive'), archive);
    return await work(spool.treeOf(await readArchive(join(scratch, 'archive'), spool)));
  } finally {
    spool.close();
    await rm(scratch, { recursive: true, force: true });
  }
}
