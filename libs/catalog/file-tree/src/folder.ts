import { constants } from 'node:fs';
import { lstat, readdir, readFile, readlink, realpath } from 'node:fs/promises';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { messageOf, systemCodeOf } from '@capstan/errors';
import { joinPath, type FileTree, type TreeEntry } from './tree.js';

async function entryAt(root: string, path: string): Promise<TreeEntry> {
  const absolute = join(root, path);
  const stats = await lstat(absolute);
  if (stats.isFile()) return { type: 'file', path, size: stats.size, executable: (stats.mode & 0o100) !== 0 };
  if (!stats.isSymbolicLink()) return { type: 'gap', path, what: 'not a regular file' };
  const target = await readlink(absolute);
  const staysInside = isAbsolute(target) && target.startsWith(`${root}/`);
  return { type: 'link', path, target: staysInside ? relative(dirname(absolute), target) : target };
}

function unreadable(path: string, error: unknown): TreeEntry {
  const cause = path.includes('\uFFFD') ? 'its name is not UTF-8' : (systemCodeOf(error) ?? messageOf(error));
  return { type: 'gap', path, what: `unreadable (${cause})`, isUnreadable: true };
}

/** Lists a folder without following links. Git's files are left out, and so is `node_modules` outside any skill. */
export async function readFolder(location: string, signal?: AbortSignal): Promise<FileTree> {
  const root = await realpath(location);
  const entries: TreeEntry[] = [];

  async function walk(folder: string, parentInSkill: boolean): Promise<void> {
    signal?.throwIfAborted();
    const children = (await readdir(join(root, folder), { withFileTypes: true })).filter(({ name }) => name !== '.git');
    const inSkill = parentInSkill || children.some(({ name }) => name.toLowerCase() === 'skill.md');

    const leaves = children.filter((child) => !child.isDirectory()).map(({ name }) => joinPath(folder, name));
    await Promise.all(
      leaves.map(async (path) =>
        entries.push(await entryAt(root, path).catch((error: unknown) => unreadable(path, error))),
      ),
    );
    for (const child of children) {
      if (!child.isDirectory() || (child.name === 'node_modules' && !inSkill)) continue;
      const path = joinPath(folder, child.name);
      await walk(path, inSkill).catch((error: unknown) => {
        signal?.throwIfAborted();
        entries.push(unreadable(path, error));
      });
    }
  }

  await walk('', false);
  // A file swapped for a link or a pipe after the listing must not be followed or block the read.
  const flag = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
  return { entries, read: (path) => readFile(join(root, path), { flag }) };
}
