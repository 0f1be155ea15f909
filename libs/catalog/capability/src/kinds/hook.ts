import { baseNameOf, folderOf, joinPath } from '@capstan/file-tree';
import { isObject, membersOf } from '@capstan/server-json';
import { tagsOf, usableVersion } from '../fields.js';
import { readFrontMatter, type FrontMatter } from '../front-matter.js';
import { EntryError, type Entry } from '../model.js';
import { toName } from '../naming.js';
import type { SourceReader } from '../source-reader.js';
import type { KindReader } from './kind-reader.js';

const HOOKS_FILE = /(^|\/)(hooks\.(json|toml)|\.github\/hooks\/[^/]+\.json)$/;

/**
 * Whether a hook includes its whole folder, with its scripts: true under `hooks/`, or in a source that holds nothing
 * else.
 */
function ownsFolder(source: SourceReader, file: string): boolean {
  if (/^hooks\.\w+$/.test(file))
    return !source.paths.some((path) => /(plugin\.json|capability\.toml|skill\.md)$/i.test(path));
  return /(^|\/)hooks\/([^/]+\/)?hooks\.\w+$/.test(file);
}

function nameOf(source: SourceReader, file: string): string {
  const telling = file
    .replace(/\.\w+$/, '')
    .split('/')
    .filter((segment) => segment !== 'hooks');
  return toName(telling.at(-1) ?? source.rootName) || 'hooks';
}

async function readmeOf(source: SourceReader, folder: string): Promise<FrontMatter | undefined> {
  const file = joinPath(folder, 'README.md');
  try {
    return readFrontMatter(file, await source.text(file), source.limits.frontMatterBytes);
  } catch (error) {
    // The README only supplies optional metadata, so an unreadable one is ignored.
    if (error instanceof EntryError) return undefined;
    throw error;
  }
}

async function readHook(source: SourceReader, file: string, path: string): Promise<Entry> {
  const { value, lineOf } = await source.structured(file);
  const config = membersOf(value);
  const events = Object.entries(isObject(config.hooks) ? config.hooks : config)
    .filter(([, handlers]) => Array.isArray(handlers))
    .map(([event]) => event);
  if (events.length === 0)
    throw new EntryError(file, lineOf(['hooks']), 'It lists no hooks: expected "hooks" with a list for each event.');

  const readme = path === file ? undefined : await readmeOf(source, path);
  return {
    kind: 'hook',
    name: nameOf(source, file),
    description:
      typeof config.description === 'string'
        ? config.description
        : (readme?.textAt('description') ?? `Runs on ${events.join(', ')}.`),
    // Use the README's version: the hook file's "version" is that of its format.
    version: usableVersion(source, file, () => 1, readme?.textAt('version')),
    tags: tagsOf(readme?.data.tags),
    metadata: { events, file: baseNameOf(file) },
    path,
    files: path === file ? await source.filesAt(file, baseNameOf(file)) : await source.filesUnder(path, file),
  };
}

export const hook: KindReader = {
  kind: 'hook',
  find: (source) =>
    source.paths
      .filter((file) => HOOKS_FILE.test(file) && !source.layout.isInSkill(file) && !source.isAlias(file))
      .map((file) => {
        const path = ownsFolder(source, file) ? folderOf(file) : file;
        return { file, path, read: () => readHook(source, file, path) };
      }),
};
