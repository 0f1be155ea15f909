import { CapstanError } from '@capstan/errors';
import type { FileTree } from '@capstan/file-tree';
import { plural, storable, truncate } from '@capstan/text';
import { KIND_READERS } from './kinds/index.js';
import { EntryError, type Entry, type Problem, type ReadLimits } from './model.js';
import { SourceReader } from './source-reader.js';

/** Raise this when the same files would be read differently, so that unchanged sources are read again. */
export const READER_VERSION = 1;

export interface Discovery {
  entries: Entry[];
  /** Where an entry exists but could not be read. What the registry holds from there, or below, must stay. */
  unreadPaths: string[];
  problems: Problem[];
  content(digest: string): Promise<Buffer>;
}

export interface DiscoveryOptions {
  limits: ReadLimits;
  rootName: string;
  signal?: AbortSignal;
}

/** Warns of the places that could hold capabilities but cannot be looked into, and returns the unreadable ones. */
function reportBlindSpots(source: SourceReader): string[] {
  const gaps: string[] = [];
  for (const entry of source.tree.entries) {
    if (entry.type === 'gap') {
      gaps.push(entry.path);
      source.warn(entry.path, undefined, `It is ${entry.what} and was left out.`);
    } else if (entry.type === 'link' && source.index.resolve(entry.path).type === 'outside') {
      const isReported = source.problems.some(({ file }) => file === entry.path);
      if (!isReported) source.warn(entry.path, undefined, 'The link leads out of the source and was not followed.');
    }
  }
  return gaps;
}

/** Finds and reads every capability in a tree. One bad entry becomes a problem; only a source-wide limit throws. */
export async function discover(tree: FileTree, { limits, rootName, signal }: DiscoveryOptions): Promise<Discovery> {
  const source = new SourceReader(tree, limits, rootName);
  const candidates = KIND_READERS.flatMap((reader) => reader.find(source));
  if (candidates.length > limits.sourceCapabilities) {
    const limit = plural(limits.sourceCapabilities, 'capability', 'capabilities');
    throw new CapstanError('limit_exceeded', `The source holds over ${limit} (limits.sourceCapabilities).`);
  }

  const entries: Entry[] = [];
  const unreadPaths: string[] = [];
  for (const candidate of candidates) {
    signal?.throwIfAborted();
    try {
      entries.push(await candidate.read());
    } catch (error) {
      if (!(error instanceof EntryError)) throw error;
      unreadPaths.push(candidate.path);
      source.problems.push({ severity: 'error', file: error.file, line: error.line, message: error.message });
    }
  }
  const gaps = reportBlindSpots(source);

  return {
    entries,
    unreadPaths: [...unreadPaths, ...gaps],
    problems: source.problems.map((problem) => ({ ...problem, message: storable(truncate(problem.message, 500)) })),
    content: (digest) => source.content(digest),
  };
}
