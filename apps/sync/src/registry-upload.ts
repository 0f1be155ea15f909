import type { Discovery, Entry } from '@capstan/capability';
import { chunksOf, inMessages, type registryProto } from '@capstan/grpc';
import { inBatches, type Peer } from '@capstan/runtime';

export type Registry = Peer<typeof registryProto.RegistryServiceService>;

export interface Upload {
  header: Omit<registryProto.SnapshotHeader, 'entryCount' | 'unreadPaths'>;
  /** The namespace of the entries that declare none. */
  namespace: string;
  /** Members come before their bundles. */
  discovery: Pick<Discovery, 'entries' | 'unreadPaths' | 'content'>;
  gitSignatures?: registryProto.GitSignature[];
  timeoutMs: number;
  signal?: AbortSignal;
}

function* toProtos(entries: readonly Entry[], namespace: string): Generator<registryProto.Entry> {
  const positions = new Map(entries.map((entry, position) => [entry, position]));
  for (const { metadata, members = [], ...entry } of entries) {
    yield {
      ...entry,
      namespace: entry.namespace ?? namespace,
      metadataJson: JSON.stringify(metadata),
      members: members.flatMap((member) => positions.get(member) ?? []),
    };
  }
}

/** Sends the content that the registry lacks, then the snapshot, which the registry applies whole or not at all. */
export async function uploadSnapshot(
  registry: Registry,
  { header, namespace, discovery, gitSignatures = [], timeoutMs, signal }: Upload,
): Promise<registryProto.ApplySnapshotResponse> {
  const { workspace } = header;
  const { entries, unreadPaths } = discovery;

  async function* chunksFor(digests: string[]): AsyncGenerator<registryProto.Chunk> {
    for (const digest of digests) {
      signal?.throwIfAborted();
      yield* chunksOf(await discovery.content(digest));
    }
  }
  async function* blobs(digests: string[]): AsyncGenerator<registryProto.PutBlobsRequest> {
    for await (const chunks of inMessages(chunksFor(digests), ({ chunk }) => chunk.length)) yield { workspace, chunks };
  }
  const digests = new Set(entries.flatMap(({ files }) => files.map(({ digest }) => digest)));
  for (const batch of inBatches([...digests], 10_000)) {
    const missing = await registry.findMissingBlobs({ workspace, digests: batch });
    if (missing.digests.length > 0) await registry.putBlobs(blobs(missing.digests), { timeoutMs });
  }

  async function* snapshot(): AsyncGenerator<registryProto.ApplySnapshotRequest> {
    yield { header: { ...header, unreadPaths, entryCount: entries.length }, entries: [] };
    for (const gitSignature of gitSignatures) yield { header: undefined, entries: [], gitSignature };
    const sizeOf = ({ metadataJson, files }: registryProto.Entry): number => metadataJson.length + files.length * 200;
    for await (const group of inMessages(toProtos(entries, namespace), sizeOf))
      yield { header: undefined, entries: group };
  }
  signal?.throwIfAborted();
  return registry.applySnapshot(snapshot(), { timeoutMs });
}
