import { baseNameOf, comparePaths, folderOf } from '@capstan/file-tree';
import { readFrontMatter, type FrontMatter } from '../front-matter.js';
import { EntryError, type Entry } from '../model.js';
import { toName } from '../naming.js';
import type { SourceReader } from '../source-reader.js';
import { isUsableVersion } from '../versions.js';
import type { KindReader } from './kind-reader.js';

const MAX_DESCRIPTION_LENGTH = 1024;

function nameOf(source: SourceReader, file: string, frontMatter: FrontMatter): string {
  const declared = frontMatter.textAt('name');
  const line = frontMatter.lineOf('name');
  const name = toName(declared ?? '') || toName(baseNameOf(folderOf(file)) || source.rootName);
  if (!name) throw new EntryError(file, line, 'The skill has no usable "name".');
  if (declared === undefined)
    source.warn(file, line, `The front matter has no "name"; the skill is listed as "${name}".`);
  else if (name !== declared.normalize('NFC'))
    source.warn(file, line, `The name "${declared}" is listed as "${name}".`);
  return name;
}

function versionOf(source: SourceReader, file: string, frontMatter: FrontMatter): string | undefined {
  const topLevel = frontMatter.textAt('version');
  const declared = topLevel ?? frontMatter.textAt('metadata', 'version');
  if (declared === undefined || isUsableVersion(declared)) return declared;
  const line = frontMatter.lineOf(topLevel === undefined ? 'metadata' : 'version');
  source.warn(file, line, `"${declared}" cannot be a version; one was made from the digest.`);
  return undefined;
}

function descriptionOf(source: SourceReader, file: string, frontMatter: FrontMatter): string {
  const description = frontMatter.textAt('description');
  const line = frontMatter.lineOf('description');
  if (description === undefined) {
    const isStructured = typeof frontMatter.data.description === 'object' && frontMatter.data.description !== null;
    throw new EntryError(
      file,
      line,
      isStructured ? 'The "description" must be text.' : 'The front matter has no "description".',
    );
  }
  if (description.length > MAX_DESCRIPTION_LENGTH) {
    source.warn(file, line, `The description is over ${MAX_DESCRIPTION_LENGTH} characters, which some agents refuse.`);
  }
  return description;
}

async function readSkill(source: SourceReader, file: string): Promise<Entry> {
  const frontMatter = readFrontMatter(file, await source.text(file), source.limits.frontMatterBytes);
  if (!frontMatter) throw new EntryError(file, 1, 'The file does not begin with front matter between "---" lines.');
  return {
    kind: 'skill',
    description: descriptionOf(source, file, frontMatter),
    name: nameOf(source, file, frontMatter),
    version: versionOf(source, file, frontMatter),
    metadata: frontMatter.data,
    path: folderOf(file),
    files: await source.filesUnder(folderOf(file), file),
  };
}

/** A skill is a folder with a `SKILL.md`, and everything under it, nested skills included. */
export const skill: KindReader = {
  kind: 'skill',
  find(source) {
    const manifests = source.tree.entries.map(({ path }) => path).filter((path) => /(^|\/)skill\.md$/i.test(path));
    const byFolder = new Map<string, string>();
    // Upper case sorts first, so SKILL.md wins over another spelling beside it.
    for (const file of manifests.sort(comparePaths))
      if (!byFolder.has(folderOf(file))) byFolder.set(folderOf(file), file);
    return [...byFolder].map(([path, file]) => ({ path, read: () => readSkill(source, file) }));
  },
};
