import type { SourceProblem, SourceType, SyncCounts } from '@capstan/api';
import { contentDigest, discover, READER_VERSION } from '@capstan/capability';
import type { Settings } from '@capstan/settings';
import { plural } from '@capstan/text';
import type { Source } from './generated/client.js';
import { uploadSnapshot, type Registry } from './registry-upload.js';
import type { FetchContext } from './sources/adapter.js';
import { SOURCE_ADAPTERS } from './sources/index.js';

const MAX_PROBLEMS = 5000;

export interface SyncResult {
  commit: string | undefined;
  counts: SyncCounts;
  problems: SourceProblem[];
  fingerprint: string;
}

export interface SyncContext extends FetchContext {
  registry: Registry;
  sequence: number;
  report(progress: string): Promise<void>;
}

/** A new reader or other limits can find something else in the same content. */
function fingerprintOf(revision: string | undefined, { limits }: Settings): string {
  return contentDigest(JSON.stringify([revision, READER_VERSION, limits]));
}

function bounded(problems: SourceProblem[]): SourceProblem[] {
  const sorted = problems.toSorted((a, b) => a.severity.localeCompare(b.severity));
  if (sorted.length <= MAX_PROBLEMS) return sorted;
  const message = `${plural(sorted.length - MAX_PROBLEMS, 'more problem')} are not listed.`;
  return [...sorted.slice(0, MAX_PROBLEMS), { severity: 'warning', file: '', message }];
}

/** Reads a source into the registry. Returns undefined, without fetching, where the source is known to be unchanged. */
export async function syncSource(source: Source, context: SyncContext): Promise<SyncResult | undefined> {
  const { settings, signal, sequence, registry } = context;
  const { workspace, name, location, namespace } = source;
  const adapter = SOURCE_ADAPTERS[source.type as SourceType];
  const spec = { location, ref: source.ref ?? undefined };

  const probed = await adapter.probe?.(spec, context);
  if (probed !== undefined && fingerprintOf(probed, settings) === source.fingerprint) return undefined;

  await context.report('Fetching');
  const fetched = await adapter.fetch(spec, context);
  try {
    const { tree, commit, revision } = fetched;
    await context.report(`Reading ${plural(tree.entries.length, 'file')}`);
    const discovery = await discover(tree, { limits: settings.limits, rootName: name, signal });

    const { problems } = discovery;
    // An empty source is more often an accident than a wish to delete everything.
    if (discovery.entries.length === 0) {
      discovery.unreadPaths.push('');
      problems.push({
        severity: 'warning',
        file: '',
        message: 'No capability could be read from the source, so nothing was removed.',
      });
    }

    await context.report(`Storing ${plural(discovery.entries.length, 'capability', 'capabilities')}`);
    const header = { workspace, source: name, location, commit, sequence };
    const counts = await uploadSnapshot(registry, {
      header,
      namespace,
      discovery,
      signal,
      timeoutMs: settings.limits.sourceSeconds * 1000,
    });
    return { commit, counts, problems: bounded(problems), fingerprint: fingerprintOf(revision, settings) };
  } finally {
    fetched.close?.();
  }
}
