import { isKind, isUsableVersion, NAMESPACE_PATTERN, STATUSES, toName } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { isSafePath } from '@capstan/file-tree';
import type { registryProto } from '@capstan/grpc';
import { toSnapshotEntry, type Snapshot, type SnapshotEntry } from './snapshot.js';

function fromProto(message: registryProto.Entry, earlier: readonly SnapshotEntry[]): SnapshotEntry {
  const { kind, namespace, metadataJson, status, members: positions, ...entry } = message;
  const { name, version, files, path } = entry;
  const members = positions.flatMap((position) => earlier[position] ?? []);
  const isWellFormed =
    NAMESPACE_PATTERN.test(namespace) &&
    name !== '' &&
    name === toName(name) &&
    (version === undefined || isUsableVersion(version)) &&
    members.length === positions.length &&
    files.every((file) => isSafePath(file.path));
  if (!isKind(kind) || !isWellFormed)
    throw new CapstanError('invalid_request', `The entry at "${path}" is not well formed.`);
  const metadata = JSON.parse(metadataJson) as Record<string, unknown>;
  return {
    ...toSnapshotEntry({ ...entry, kind, metadata, status: STATUSES.find((known) => known === status) }, namespace),
    members,
  };
}

export async function receiveSnapshot(messages: AsyncIterable<registryProto.ApplySnapshotRequest>): Promise<Snapshot> {
  let header: registryProto.SnapshotHeader | undefined;
  const entries: SnapshotEntry[] = [];
  const gitSignatures: registryProto.GitSignature[] = [];
  for await (const message of messages) {
    header ??= message.header;
    if (message.gitSignature) gitSignatures.push(message.gitSignature);
    for (const entry of message.entries) entries.push(fromProto(entry, entries));
  }
  if (header?.entryCount !== entries.length) throw new CapstanError('invalid_request', 'The snapshot is incomplete.');
  const { type, location, commit, ...rest } = header;
  return { ...rest, origin: { type, location, commit }, entries, gitSignatures };
}

/** Joins chunks into blobs. One that the stream leaves unfinished is dropped. */
export async function* receiveBlobs(
  messages: AsyncIterable<registryProto.PutBlobsRequest>,
  maxBytes: number,
): AsyncGenerator<{ workspace: string; content: Buffer }> {
  let parts: Buffer[] = [];
  let bytes = 0;
  for await (const { workspace, chunks } of messages) {
    for (const { chunk, last } of chunks) {
      if ((bytes += chunk.length) > maxBytes)
        throw new CapstanError('limit_exceeded', "A file is over the registry's limits.capabilityBytes.");
      parts.push(chunk);
      if (!last) continue;
      yield { workspace, content: Buffer.concat(parts) };
      [parts, bytes] = [[], 0];
    }
  }
}
