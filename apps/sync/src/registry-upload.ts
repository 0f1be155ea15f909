import type { SyncCounts } from '@capstan/api';
import type { Discovery, Entry } from '@capstan/capability';
import { chunksOf, type registryProto } from '@capstan/grpc';
import { inBatches, type Peer } from '@capstan/runtime';

export type Registry = Peer<typeof registryProto.RegistryServiceService>;

export interface Upload {
  header: Omit<registryProto.SnapshotHeader, 'entryCount' | 'unreadPaths'>;
  /** For the entries that declare none. */
  namespace: string;
  discovery: Pick<Discovery, 'entries' | 'unreadPaths' | 'content'>;
  timeoutMs: number;
  signal?: AbortSignal;
}

function toProto({ metadata, ...entry }: Entry, namespace: string): registryProto.Entry {
  return { ...entry, namespace: entry.namespace ?? namespace, metadataJson: JSON.stringify(metadata) };
}

/** Sends the content that the registry lacks, then the snapshot, which the registry applies whole or not at all. */
export async function uploadSnapshot(
  registry: Registry,
  { header, namespace, discovery, timeoutMs, signal }: Upload,
): Promise<SyncCounts> {
  const { workspace } = header;
  const { entries, unreadPaths } = discovery;

  async function* chunks(digests: string[]): AsyncGenerator<registryProto.PutBlobsRequest> {
    for (const digest of digests) {
      signal?.throwIfAborted();
      for (const chunk of chunksOf(await discovery.content(digest))) yield { workspace, ...chunk };
    }
  }
  const digests = new Set(entries.flatMap(({ files }) => files.map(({ digest }) => digest)));
  for (const batch of inBatches([...digests], 10_000)) {
    const missing = await registry.findMissingBlobs({ workspace, digests: batch });
    if (missing.digests.length > 0) await registry.putBlobs(chunks(missing.digests), { timeoutMs });
  }

  function* snapshot(): Generator<registryProto.ApplySnapshotRequest> {
    yield { header: { ...header, unreadPaths, entryCount: entries.length }, entry: undefined };
    for (const entry of entries) yield { header: undefined, entry: toProto(entry, namespace) };
  }
  signal?.throwIfAborted();
  return registry.applySnapshot(snapshot(), { timeoutMs });
}
