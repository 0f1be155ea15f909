import {
  isKind,
  isUsableVersion,
  NAMESPACE_PATTERN,
  toName,
  versionDigest,
  type CapabilityFile,
} from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { isSafePath } from '@capstan/file-tree';
import type { registryProto } from '@capstan/grpc';
import type { Placed } from './matching.js';

export interface SnapshotEntry extends Placed {
  version: string | undefined;
  description: string;
  metadataJson: string;
  files: CapabilityFile[];
  digest: string;
}

export interface Snapshot extends registryProto.SnapshotHeader {
  entries: SnapshotEntry[];
}

function toSnapshotEntry({
  kind,
  namespace,
  name,
  version,
  description,
  metadataJson,
  path,
  files,
}: registryProto.Entry): SnapshotEntry {
  const isWellFormed =
    NAMESPACE_PATTERN.test(namespace) &&
    name !== '' &&
    name === toName(name) &&
    (version === undefined || isUsableVersion(version)) &&
    files.every((file) => isSafePath(file.path));
  if (!isKind(kind) || !isWellFormed)
    throw new CapstanError('invalid_request', `The entry at "${path}" is not well formed.`);
  return {
    kind,
    declaredNamespace: namespace,
    name,
    version,
    description,
    metadataJson,
    path,
    files,
    digest: versionDigest(files),
  };
}

export async function receiveSnapshot(messages: AsyncIterable<registryProto.ApplySnapshotRequest>): Promise<Snapshot> {
  let header: registryProto.SnapshotHeader | undefined;
  const entries: SnapshotEntry[] = [];
  for await (const message of messages) {
    header ??= message.header;
    if (message.entry) entries.push(toSnapshotEntry(message.entry));
  }
  if (header?.entryCount !== entries.length) throw new CapstanError('invalid_request', 'The snapshot is incomplete.');
  return { ...header, entries };
}

/** Joins chunks into blobs. One that the stream leaves unfinished is dropped. */
export async function* receiveBlobs(
  messages: AsyncIterable<registryProto.PutBlobsRequest>,
  maxBytes: number,
): AsyncGenerator<{ workspace: string; content: Buffer }> {
  let chunks: Buffer[] = [];
  let bytes = 0;
  for await (const { workspace, chunk, last } of messages) {
    if ((bytes += chunk.length) > maxBytes)
      throw new CapstanError('limit_exceeded', "A file is over the registry's limits.capabilityBytes.");
    chunks.push(chunk);
    if (!last) continue;
    yield { workspace, content: Buffer.concat(chunks) };
    [chunks, bytes] = [[], 0];
  }
}
