import { basename } from 'node:path';
import { LINK_LEAVES_SOURCE } from '@capstan/capability';
import { lfsPointerIn, TreeIndex, type FileTree } from '@capstan/file-tree';
import type { ScannedFile } from '@capstan/scan-rules';
import { DEFAULT_LIMITS } from '../local-files.js';

const MAX_NAMING_DEPTH = 2;

/** Reads files that form no capability. Throws where one cannot be read whole, so that the scan does not pass. */
export class LooseFiles {
  private readonly index: TreeIndex;

  constructor(private readonly tree: FileTree) {
    this.index = new TreeIndex(tree);
  }

  /** The files' paths are given from `folder`. */
  async read(paths: readonly string[], folder = ''): Promise<ScannedFile[]> {
    const found = paths.flatMap((path) => {
      const resolution = this.index.resolve(path);
      if (resolution.type === 'outside') throw new Error(`${path}: ${LINK_LEAVES_SOURCE}`);
      if (resolution.type !== 'entry') return [];
      if (resolution.entry.type !== 'file') throw new Error(`${path} is ${resolution.entry.what}.`);
      return { path, file: resolution.entry };
    });
    if (
      found.length > DEFAULT_LIMITS.capabilityFiles ||
      found.reduce((sum, { file }) => sum + file.size, 0) > DEFAULT_LIMITS.capabilityBytes
    )
      throw new Error('it holds more than one capability may (limits.capabilityFiles, limits.capabilityBytes).');
    const files = [];
    for (const { path, file } of found) {
      const content = await this.tree.read(file.path);
      if (lfsPointerIn(content)) throw new Error(`${path} is kept in Git LFS.`);
      files.push({ path: path.slice(folder === '' ? 0 : folder.length + 1), content });
    }
    return files;
  }

  /** Reads a file. With settings come the files that they name, such as a hook's script, and those that these name. */
  async readWithNamed(path: string): Promise<ScannedFile[]> {
    const files = await this.read([path]);
    let latest = /\.(?:jsonc?|toml|ya?ml)$/.test(path) ? files : [];
    for (let depth = 0; depth < MAX_NAMING_DEPTH && latest.length > 0; depth++) {
      const words = latest.flatMap(({ content }) => wordsIn(content));
      const isNear = (other: string): boolean =>
        latest.some((each) => each.path.replace(/[^/]*$/, basename(other)) === other);
      const names = new Set(words.map((word) => basename(word)));
      const named = this.tree.entries
        .map((entry) => entry.path)
        .filter((other) => names.has(basename(other)) && !files.some((each) => each.path === other))
        .filter((other) => isNear(other) || words.some((word) => isSameFile(word, other, path)));
      latest = await this.read(named);
      files.push(...latest);
      latest = latest.filter((each) => !each.path.endsWith('.md'));
    }
    return files;
  }
}

const wordsIn = (content: Uint8Array): string[] =>
  Buffer.from(content)
    .toString()
    .match(/[\w./-]+/g) ?? [];

/** Whether a word in a settings file is the path of a file, from any folder above those settings. */
function isSameFile(word: string, file: string, settings: string): boolean {
  const folders = settings.split('/').slice(0, -1);
  return [0, ...folders.map((_, at) => at + 1)].some((depth) => {
    const base = folders
      .slice(0, depth)
      .map((name) => `${name}/`)
      .join('');
    return file.startsWith(base) && `/${word}`.endsWith(`/${file.slice(base.length)}`);
  });
}
