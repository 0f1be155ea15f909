import type { Lookups } from '@capstan/api';
import { anyOf } from '@capstan/text';
import type { RequestEvaluation } from './request-evaluation.js';

/** What the hook must look up for the requests of one tool call; undefined if no answer could change a decision. */
export function lookupsOf(evaluations: RequestEvaluation[], policyVersion: string): Lookups | undefined {
  if (evaluations.every(({ lookups }) => lookups.length === 0)) return undefined;
  const watchedFor = (action: 'read_file' | 'write_file'): ReturnType<typeof anyOf> =>
    anyOf(evaluations.map((evaluation) => evaluation.watchedFor(action)));
  const watched = {
    read: watchedFor('read_file'),
    write: watchedFor('write_file'),
    private: evaluations[0]?.privateFiles,
  };
  const watchesReads = watched.read !== false || watched.private !== undefined;
  // The packs object to files that are shown or written, and to no other read.
  const items = evaluations.map(({ lookups }) => lookups.filter(({ use }) => use !== 'read' || watchesReads));
  return items.some(({ length }) => length > 0) ? { policyVersion, items, watched } : undefined;
}
