import { baseNameOf, folderOf } from '@capstan/file-tree';

/** In the order of preference, where one folder has several. */
export const PLUGIN_MANIFESTS = [
  '.claude-plugin/plugin.json',
  '.plugin/plugin.json',
  'plugin.json',
  '.github/plugin/plugin.json',
  'capability.toml',
  '.codex-plugin/plugin.json',
  '.cursor-plugin/plugin.json',
];

/** The folder that a manifest or a marketplace file describes, past the dot folders that clients keep them in. */
export function describedFolder(file: string): string {
  return folderOf(file).replace(/(^|\/)(\.github\/plugin|\.agents\/plugins|\.([\w]+-)?plugin)$/, '');
}

export function isWithin(path: string, folder: string): boolean {
  return folder === '' || path === folder || path.startsWith(`${folder}/`);
}

export function* foldersAbove(path: string): Generator<string> {
  for (let folder = folderOf(path); folder !== ''; folder = folderOf(folder)) yield folder;
}

/** Interprets a tree's folder names: `commands/` holds commands in a plugin, but not under `docs/`. */
export class Layout {
  private readonly skillFolders: Set<string>;
  private readonly roots: Set<string>;

  constructor(
    paths: readonly string[],
    moreRoots: readonly string[],
    private readonly rootName: string,
  ) {
    this.skillFolders = new Set(paths.filter((path) => /(^|\/)skill\.md$/i.test(path)).map(folderOf));
    const manifests = paths.filter((path) => /(^|\/)(plugin\.json|capability\.toml)$/.test(path));
    this.roots = new Set(['', ...moreRoots, ...manifests.map(describedFolder)]);
  }

  /** Whether a path is inside a skill's folder, and so belongs to that skill. */
  isInSkill(path: string): boolean {
    return [...foldersAbove(path)].some((folder) => this.skillFolders.has(folder) && !this.roots.has(folder));
  }

  /** Whether a Markdown file is under a folder of this name that belongs to a plugin, a client or the source itself. */
  isUnder(path: string, names: readonly string[]): boolean {
    if (
      !/\.md$/i.test(path) ||
      /^(readme|changelog|contributing|licen[cs]e|skill)\.md$/i.test(baseNameOf(path)) ||
      this.isInSkill(path)
    )
      return false;
    // The source may be the `agents` folder itself. Files named in capitals are then the repository's documentation.
    if (names.includes(this.rootName) && !path.includes('/'))
      return !this.skillFolders.has('') && !/^[A-Z_]+\.md$/.test(path);
    return [...foldersAbove(path)].some((folder) => {
      const owner = folderOf(folder);
      return (
        names.includes(baseNameOf(folder)) && (this.roots.has(owner) || /(^|\/)(\.[\w-]+|plugins\/[^/]+)$/.test(owner))
      );
    });
  }
}
