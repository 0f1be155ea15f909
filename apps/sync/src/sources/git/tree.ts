import type { FileTree, TreeEntry } from '@capstan/file-tree';
import type { FetchContext } from '../adapter.js';
import { runGit } from './command.js';
import type { ObjectReader } from './object-reader.js';

const MAX_LINK_BYTES = 4096;
const LISTING = /^(\d+) \w+ (\w+) +(\S+)\t(.*)$/s;

export async function readCommitTree(commit: string, objects: ObjectReader, context: FetchContext): Promise<FileTree> {
  const listing = await runGit(['--git-dir=.', 'ls-tree', '-r', '-l', '-z', commit], context);
  const objectIds = new Map<string, string>();
  const entries: TreeEntry[] = [];

  for (const record of listing.toString().split('\0')) {
    const [, mode, objectId = '', size, path] = LISTING.exec(record) ?? [];
    // A crafted tree can name one path twice. Only the first is ever read.
    if (path === undefined || objectIds.has(path)) continue;
    objectIds.set(path, objectId);
    if (mode === '160000') entries.push({ type: 'gap', path, what: 'a git submodule' });
    else if (mode !== '120000') entries.push({ type: 'file', path, size: Number(size), executable: mode === '100755' });
    else if (Number(size) > MAX_LINK_BYTES) entries.push({ type: 'gap', path, what: 'a link that is too long' });
    else entries.push({ type: 'link', path, target: (await objects.read(objectId)).toString() });
  }
  return { entries, read: (path) => objects.read(objectIds.get(path) ?? '0') };
}
