import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import type { PackedFile } from '@capstan/archive';
import { discover, isAgentFile, type CapabilityFile, type Discovery, type Problem } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { readFolder, type FileTree } from '@capstan/file-tree';
import { Settings, type Limits } from '@capstan/settings';
import { usageError } from '@capstan/terminal';

export const DEFAULT_LIMITS: Limits = Settings.parse({}).limits;

// Matches manifest files. Naming one selects its whole folder.
const MANIFEST =
  /(^|\/)((\.([\w]+-)?plugin|\.github\/plugin)\/)?(skill\.md|subagent\.md|command\.md|plugin\.json|marketplace\.json|capability\.toml|hooks\.json|server\.ya?ml)$/i;

export interface LocalDiscovery extends Discovery {
  /** What the entries' paths are relative to. */
  root: string;
  rootName: string;
  tree: FileTree;
}

/** Finds the capabilities in a folder or in a single file. */
export async function discoverLocal(given: string): Promise<LocalDiscovery> {
  const stats = statSync(given, { throwIfNoEntry: false });
  if (!stats) throw usageError(`${given} does not exist.`);
  const isFolder = stats.isDirectory() || MANIFEST.test(given);
  const root = stats.isDirectory() ? given : isFolder ? given.replace(MANIFEST, '') || '.' : dirname(given);
  const rootName = basename(resolve(root));

  // Keep the folder's name in a single file's path, since that is what makes `agents/review.md` an agent, and
  // `.codex/config.toml` an agent's settings.
  const path =
    /^(agents|subagents|commands|rules)$/.test(rootName) ||
    (rootName.startsWith('.') && isAgentFile(`${rootName}/${basename(given)}`) && /\.(jsonc?|toml)$/.test(given))
      ? `${rootName}/${basename(given)}`
      : basename(given);
  const tree: FileTree = isFolder
    ? await readFolder(root)
    : {
        entries: [{ type: 'file', path, size: stats.size, executable: (stats.mode & 0o100) !== 0 }],
        read: () => readFile(given),
      };
  const catalogFiles = !isFolder && /\.jsonc?$/i.test(path) ? [path] : [];
  const discovery = await discover(tree, { limits: DEFAULT_LIMITS, rootName, catalogFiles });
  return { ...discovery, tree, rootName, root: isFolder || !path.includes('/') ? root : dirname(resolve(root)) };
}

export async function contentsOf(discovery: Discovery, files: readonly CapabilityFile[]): Promise<PackedFile[]> {
  const contents: PackedFile[] = [];
  for (const { path, executable, digest } of files)
    contents.push({ path, executable, content: await discovery.content(digest) });
  return contents;
}

export function refuseErrors(problems: readonly Problem[]): void {
  const errors = problems.filter(({ severity }) => severity === 'error');
  const [first] = errors;
  if (!first) return;
  const more = errors.length > 1 ? ` (and ${errors.length - 1} more)` : '';
  throw new CapstanError(
    'invalid_content',
    `${first.file}${first.line === undefined ? '' : `:${first.line}`}: ${first.message}${more}`,
    { details: { problems: errors } },
  );
}
