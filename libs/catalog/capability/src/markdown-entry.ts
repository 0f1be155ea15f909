import { baseNameOf, folderOf } from '@capstan/file-tree';
import { storable, truncate } from '@capstan/text';
import { tagsOf, toolListOf, usableVersion } from './fields.js';
import { readFrontMatter, type FrontMatter } from './front-matter.js';
import type { Candidate } from './kinds/kind-reader.js';
import { EntryError, type Entry, type Kind } from './model.js';
import { toName } from './naming.js';
import type { SourceReader } from './source-reader.js';

/** Reads the front matter fields that all Markdown kinds share. */
export function commonFields(
  source: SourceReader,
  file: string,
  frontMatter: FrontMatter | undefined,
): Pick<Entry, 'version' | 'tags' | 'metadata'> {
  if (!frontMatter) return { tags: [], metadata: {} };
  const { data } = frontMatter;
  const topLevel = frontMatter.textAt('version');
  const line = (): number => frontMatter.lineOf(topLevel === undefined ? 'metadata' : 'version');
  return {
    version: usableVersion(source, file, line, topLevel ?? frontMatter.textAt('metadata', 'version')),
    tags: tagsOf(data.tags, data.keywords, (data.metadata as { tags?: unknown } | null | undefined)?.tags),
    metadata: 'allowed-tools' in data ? { ...data, 'allowed-tools': toolListOf(data['allowed-tools']) } : data,
  };
}

function firstLineOf(text: string): string | undefined {
  const body = text.replace(/^\s*---[^\n]*\n(?:[^]*?\n)??---[^\n]*/, '');
  const line = /^[#>\s]*(\p{L}.*)$/mu.exec(body.slice(0, 5000))?.[1];
  return line && storable(truncate(line.trim(), 200));
}

export interface MarkdownKind {
  kind: Kind;
  /** Marks a file as this kind wherever it is. */
  suffix: RegExp;
  /** Folders whose Markdown files are this kind. */
  folders: string[];
  /** A file that makes its whole folder one entry. */
  manifest?: string;
  /** Whether the front matter's `name` is the name, and not just a title. */
  isNamedInside: boolean;
}

// File endings that determine the kind, whichever folder holds the file.
const MARKED = /\.(agent|chatmode|prompt|instructions)\.md$/i;

async function read(
  source: SourceReader,
  { kind, suffix, isNamedInside }: MarkdownKind,
  file: string,
  path: string,
): Promise<Entry> {
  const text = await source.text(file);
  const frontMatter = readFrontMatter(file, text, source.limits.frontMatterBytes);
  const description = frontMatter?.textAt('description') ?? firstLineOf(text);
  if (description === undefined) throw new EntryError(file, 1, 'The file has neither a description nor any text.');

  const declared = isNamedInside ? frontMatter?.textAt('name') : undefined;
  const name =
    declared !== undefined && declared === toName(declared)
      ? declared
      : toName(baseNameOf(path).replace(suffix, '').replace(/\.md$/i, '') || source.rootName);
  if (!name) throw new EntryError(file, 1, 'Its file name cannot be made into a name.');
  const files = path === file ? await source.filesAt(file, baseNameOf(file)) : await source.filesUnder(path, file);
  return { kind, name, description, path, files, ...commonFields(source, file, frontMatter) };
}

/** Finds the entries of a kind that is one Markdown file, or a folder around one. */
export function findMarkdown(source: SourceReader, definition: MarkdownKind): Candidate[] {
  const { suffix, folders, manifest } = definition;
  const manifests = source.paths.filter((path) => baseNameOf(path) === manifest);
  const claimed = new Set(manifests.map(folderOf));
  const singles = source.paths.filter(
    (path) =>
      !source.isAlias(path) &&
      (suffix.test(path) ||
        (!MARKED.test(path) && !claimed.has(folderOf(path)) && source.layout.isUnder(path, folders))),
  );
  const candidate = (file: string, path: string): Candidate => ({
    file,
    path,
    read: () => read(source, definition, file, path),
  });
  return [...manifests.map((file) => candidate(file, folderOf(file))), ...singles.map((file) => candidate(file, file))];
}
