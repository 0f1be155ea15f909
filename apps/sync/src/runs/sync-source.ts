import type { SourceProblem, SyncCounts } from '@capstan/api';
import { contentDigest, READER_VERSION } from '@capstan/capability';
import type { Settings } from '@capstan/settings';
import { plural } from '@capstan/text';
import type { Source } from '../generated/client.js';
import { uploadSnapshot, type Registry } from '../registry-upload.js';
import type { FetchContext, SourceSpec } from '../sources/adapter.js';
import { adapterOf } from '../sources/index.js';
import { isStillApplied, revisionWith } from './plugins/revision.js';
import { limitProblems, readFetched } from './read-source.js';

export interface SyncResult {
  commit: string | undefined;
  counts: SyncCounts;
  problems: SourceProblem[];
  revision: string | undefined;
  cursor: string | undefined;
}

export type Stage = 'fetching' | 'reading' | 'storing';

export interface SyncContext extends FetchContext {
  registry: Registry;
  sequence: number;
  /** The revision that the registry is known to hold; absent where the source must be read whatever it says. */
  appliedRevision: string | undefined;
  report(stage: Stage, progress: string): Promise<void>;
}

/**
 * A digest of all that decides what a read finds, apart from the content and the filter. A change forces a full read.
 */
export function readingKey(
  { type, location, ref, path, select, namespace }: Source,
  { limits, sync }: Settings,
): string {
  return contentDigest(
    JSON.stringify([type, location, ref, path, select, namespace, READER_VERSION, limits, sync.pluginHosts]),
  );
}

/** Reads a source into the registry. Returns undefined, as early as it can tell, where the source is unchanged. */
export async function syncSource(source: Source, context: SyncContext): Promise<SyncResult | undefined> {
  const { settings, signal, sequence, registry, appliedRevision } = context;
  const { workspace, name, type, location, namespace } = source;
  const adapter = adapterOf(type);
  const isApplied = (revision: string | undefined): Promise<boolean> =>
    isStillApplied(revision, appliedRevision, location, context);
  const given: SourceSpec = {
    location,
    ref: source.ref ?? undefined,
    path: source.path ?? undefined,
    select: source.select ?? undefined,
  };

  const probed = await adapter.probe?.(given, context);
  if (await isApplied(probed?.revision)) return undefined;
  const spec = probed?.spec ?? given;

  await context.report('fetching', 'Fetching');
  const fetched = await adapter.fetch(spec, context);
  try {
    const { tree, commit, revision, cursor, isPartial, listsAllVersions = false } = fetched;
    if (!probed && (await isApplied(revision))) return undefined;
    await context.report('reading', `Reading ${plural(tree.entries.length, 'file')}`);
    const { filtered, plugins, ...discovery } = await readFetched(source, spec, fetched, context);
    if (isPartial && discovery.entries.length + discovery.problems.length + filtered === 0) return undefined;

    await context.report('storing', `Storing ${plural(discovery.entries.length, 'capability', 'capabilities')}`);
    const header = { workspace, source: name, type, location, commit, sequence, listsAllVersions };
    const { warnings, ...counts } = await uploadSnapshot(registry, {
      header,
      namespace,
      discovery,
      gitSignatures: [...(fetched.gitSignatures ?? []), ...plugins.gitSignatures],
      signal,
      timeoutMs: settings.limits.sourceSeconds * 1000,
    });
    const kept = warnings.map((message): SourceProblem => ({ severity: 'warning', file: '', message }));
    // If a version was kept only for a bundle, no revision is returned, so that the next sync checks whether the bundle
    // has gone.
    const isFinal = kept.length === 0 && !fetched.isWorthRetrying?.() && !plugins.isWorthRetrying;
    return {
      commit,
      counts: { ...counts, filtered },
      problems: limitProblems([...discovery.problems, ...kept]),
      revision: isFinal && revision !== undefined ? revisionWith(revision, plugins.watched) : undefined,
      cursor,
    };
  } finally {
    fetched.close?.();
  }
}
