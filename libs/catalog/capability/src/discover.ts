import { CapstanError } from '@capstan/errors';
import type { FileTree } from '@capstan/file-tree';
import { plural, storable, truncate } from '@capstan/text';
import { looseAgentFiles } from './agent-files.js';
import { KIND_READERS } from './kinds/index.js';
import type { Candidate, KindReader } from './kinds/kind-reader.js';
import type { ExternalPlugin } from './marketplaces.js';
import { EntryError, placeOf, type Entry, type Kind, type Problem, type ReadLimits } from './model.js';
import { locationOfPlugin } from './plugin-sources.js';
import { SourceReader, type ReadOptions } from './source-reader.js';

/** Raise this when the same files would be read differently, so that unchanged sources are read again. */
export const READER_VERSION = 3;

export interface DiscoverOptions extends ReadOptions {
  signal?: AbortSignal;
  /** The caller fetches or reports `externalPlugins` itself. Otherwise each gets a warning. */
  followsPlugins?: boolean;
}

export interface Discovery {
  /** Includes the members of every bundle. */
  entries: Entry[];
  /** Paths of entries that could not be read. The registry must keep what it has from these paths and below. */
  unreadPaths: string[];
  problems: Problem[];
  /** Files that an agent would load, but that belong to no entry. */
  looseFiles: string[];
  /** The plugins that marketplaces list elsewhere. They are not among the entries. */
  externalPlugins: ExternalPlugin[];
  content(digest: string): Promise<Buffer>;
}

/** Warns of paths that could hold capabilities but cannot be read, such as submodules and links out of the source. */
function reportUnreadablePaths(source: SourceReader): void {
  const reported = new Set(source.problems.map(({ file }) => file));
  for (const entry of source.tree.entries.filter(({ path }) => source.isInScope(path))) {
    if (entry.type === 'gap') {
      source.noteUnread(entry.path);
      source.warn(entry.path, undefined, `It is ${entry.what} and was left out.`);
    } else if (
      entry.type === 'link' &&
      !reported.has(entry.path) &&
      source.index.resolve(entry.path).type === 'outside'
    ) {
      source.warn(entry.path, undefined, 'The link leads out of the source and was not followed.');
    }
  }
}

function reportExternalPlugins(source: SourceReader): void {
  for (const { file, line, name, source: place } of source.marketplaces.external) {
    const advice =
      place.type === 'git' ? `To sync it, add ${locationOfPlugin(place.repository)} as a source.` : place.cause;
    source.warn(file, line, `The plugin "${name}" is not in this repository. ${advice}`);
  }
}

export async function findCandidates(
  source: SourceReader,
  readers: readonly KindReader[],
): Promise<(Candidate & { kind: Kind })[]> {
  const candidates = [];
  const byFile = new Map<string, Candidate>();
  for (const reader of readers) {
    for (const found of await reader.find(source, byFile)) {
      let reading: Promise<Entry> | undefined;
      const candidate = { ...found, kind: reader.kind, read: () => (reading ??= found.read()) };
      if ([found.path, placeOf({ kind: reader.kind, path: found.path })].some((path) => source.isInScope(path)))
        candidates.push(candidate);
      // A catalog's servers are not part of a plugin that happens to hold the catalog.
      if (reader.kind !== 'bundle' && !found.path.includes(`${found.file}#`)) byFile.set(found.file, candidate);
    }
  }
  return candidates;
}

export function checkCount(capabilities: number, { sourceCapabilities }: ReadLimits): void {
  if (capabilities <= sourceCapabilities) return;
  const limit = plural(sourceCapabilities, 'capability', 'capabilities');
  throw new CapstanError('limit_exceeded', `The source holds over ${limit} (limits.sourceCapabilities).`);
}

export async function readCandidates(
  source: SourceReader,
  candidates: Candidate[],
  signal?: AbortSignal,
): Promise<Entry[]> {
  checkCount(candidates.length, source.limits);
  const entries = new Set<Entry>();
  for (const [position, candidate] of candidates.entries()) {
    // Yield now and then: a catalog is read from memory, and would otherwise block the event loop until its end.
    if (position % 100 === 99) await new Promise(setImmediate);
    signal?.throwIfAborted();
    try {
      const entry = await candidate.read();
      for (const each of [...(entry.members ?? []), entry]) entries.add(each);
    } catch (error) {
      if (!(error instanceof EntryError)) throw error;
      source.noteUnread(candidate.path);
      source.problems.push({ severity: 'error', file: error.file, line: error.line, message: error.message });
    }
  }
  return [...entries];
}

export function discoveryOf(source: SourceReader, entries: Entry[]): Discovery {
  // A file is visited once for its entry and again for each bundle that holds it.
  const problems = new Map(source.problems.map((problem) => [JSON.stringify(problem), problem]));
  return {
    entries,
    looseFiles: looseAgentFiles(source, entries),
    externalPlugins: source.marketplaces.external,
    unreadPaths: source.unreadPaths,
    problems: [...problems.values()].map((problem) => ({
      ...problem,
      message: storable(truncate(problem.message, 500)),
    })),
    content: (digest) => source.content(digest),
  };
}

/** Finds and reads every capability in a tree. One bad entry becomes a problem; only a source-wide limit throws. */
export async function discover(tree: FileTree, options: DiscoverOptions): Promise<Discovery> {
  const source = await SourceReader.open(tree, options);
  if (!options.followsPlugins) reportExternalPlugins(source);
  const entries = await readCandidates(source, await findCandidates(source, KIND_READERS), options.signal);
  reportUnreadablePaths(source);
  return discoveryOf(source, entries);
}
