import {
  baseNameOf,
  comparePaths,
  folderOf,
  joinPath,
  type FileTree,
  type TreeEntry,
  type TreeFile,
  type TreeGap,
} from './tree.js';

const MAX_LINK_HOPS = 40;

export type Resolution =
  | { type: 'entry'; entry: TreeFile | TreeGap }
  | { type: 'folder'; path: string }
  | { type: 'outside' | 'missing' | 'loop' };

/** One thing found under a folder. `path` is relative to that folder; `origin` is where the tree holds it. */
export interface Found {
  path: string;
  origin: string;
  resolution: Exclude<Resolution, { type: 'folder' }>;
}

export interface WalkOptions {
  /** Put before every path. */
  prefix?: string;
  skip?: ((origin: string) => boolean) | undefined;
}

/** Resolves symbolic links inside a tree without touching a file system, so that no link can lead out of it. */
export class TreeIndex {
  private readonly entries = new Map<string, TreeEntry>();
  private readonly children = new Map<string, string[]>([['', []]]);

  constructor(tree: FileTree) {
    for (const entry of tree.entries) {
      this.entries.set(entry.path, entry);
      for (let path = entry.path; ; path = folderOf(path)) {
        const siblings = this.children.get(folderOf(path));
        if (siblings) {
          siblings.push(path);
          break;
        }
        this.children.set(folderOf(path), [path]);
      }
    }
    for (const paths of this.children.values()) paths.sort(comparePaths);
  }

  resolve(path: string): Resolution {
    const ahead = path.split('/').reverse();
    let current = '';
    let hops = 0;
    for (let segment = ahead.pop(); segment !== undefined; segment = ahead.pop()) {
      if (segment === '' || segment === '.') continue;
      if (segment === '..') {
        if (current === '') return { type: 'outside' };
        current = folderOf(current);
        continue;
      }
      const next = joinPath(current, segment);
      const entry = this.entries.get(next);
      if (entry?.type !== 'link') {
        current = next;
        continue;
      }
      if (++hops > MAX_LINK_HOPS) return { type: 'loop' };
      if (entry.target.startsWith('/')) return { type: 'outside' };
      ahead.push(...entry.target.split('/').reverse());
    }
    const entry = this.entries.get(current);
    if (entry && entry.type !== 'link') return { type: 'entry', entry };
    return this.children.has(current) ? { type: 'folder', path: current } : { type: 'missing' };
  }

  /** Everything under a folder, with links replaced by what they lead to. Lazy, because links can multiply a tree. */
  *walk(folder: string, { prefix = '', skip }: WalkOptions = {}, ancestors: readonly string[] = []): Generator<Found> {
    const within = [...ancestors, folder];
    for (const origin of this.children.get(folder) ?? []) {
      const path = joinPath(prefix, baseNameOf(origin));
      const entry = this.entries.get(origin);
      if (skip?.(origin)) continue;
      if (entry && entry.type !== 'link') {
        yield { path, origin, resolution: { type: 'entry', entry } };
        continue;
      }
      const resolution = entry ? this.resolve(origin) : { type: 'folder' as const, path: origin };
      if (resolution.type !== 'folder') yield { path, origin, resolution };
      else if (entry && within.some((open) => contains(resolution.path, open))) {
        yield { path, origin, resolution: { type: 'loop' } };
      } else yield* this.walk(resolution.path, { prefix: path, skip }, within);
    }
  }
}

function contains(folder: string, path: string): boolean {
  return folder === '' || path === folder || path.startsWith(`${folder}/`);
}
