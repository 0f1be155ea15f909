import { baseNameOf, folderOf } from '@capstan/file-tree';
import { readFrontMatter, type FrontMatter } from '../front-matter.js';
import { commonFields } from '../markdown-entry.js';
import { EntryError, type Entry } from '../model.js';
import { toName } from '../naming.js';
import type { SourceReader } from '../source-reader.js';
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
    ...commonFields(source, file, frontMatter),
    path: folderOf(file),
    files: await source.filesUnder(folderOf(file), file),
  };
}

/** A skill is a folder with a `SKILL.md`, and everything under it, nested skills included. */
export const skill: KindReader = {
  kind: 'skill',
  find(source) {
    const manifests = source.paths.filter((path) => /(^|\/)skill\.md$/i.test(path));
    const byFolder = new Map<string, string>();
    // Upper case sorts first, so SKILL.md wins over another spelling beside it.
    for (const file of manifests) if (!byFolder.has(folderOf(file))) byFolder.set(folderOf(file), file);
    return [...byFolder].map(([path, file]) => ({ file, path, read: () => readSkill(source, file) }));
  },
};
