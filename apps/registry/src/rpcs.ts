import { hasCode } from '@capstan/errors';
import { chunksOf, inMessages, registryProto } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { findBaselines } from './admission/baselines.js';
import { listFacts } from './admission/facts.js';
import type { BlobStore } from './blobs.js';
import { filesOf } from './catalog/views.js';
import type { RegistryDatabase } from './database.js';
import { listChanges } from './feed.js';
import { findSignatures } from './signatures.js';
import { applySnapshot } from './snapshot/apply.js';
import { receiveBlobs, receiveSnapshot } from './snapshot/receive.js';

async function* streamFiles(
  blobs: BlobStore,
  workspace: string,
  version: { id: string; files: unknown },
  withMembers: boolean,
): AsyncGenerator<registryProto.ReadFilesResponse> {
  async function* piecesOf(): AsyncGenerator<registryProto.FilePiece> {
    for await (const { path, content } of blobs.read(
      workspace,
      filesOf(version).filter(({ fromMember }) => withMembers || !fromMember),
    )) {
      for (const { chunk } of chunksOf(content)) yield { path, chunk };
    }
  }
  const versionId = version.id;
  let held: registryProto.FilePiece[] = [];
  try {
    for await (const pieces of inMessages(piecesOf(), ({ chunk }) => chunk.length)) {
      if (held.length > 0) yield { versionId, pieces: held, last: false };
      held = pieces;
    }
  } catch (error) {
    // Damaged content costs its own version, not those read with it.
    if (!hasCode(error, 'internal')) throw error;
    yield { versionId, pieces: [], last: true, error: error.message };
    return;
  }
  yield { versionId, pieces: held, last: true };
}

export function registryRpcs(database: RegistryDatabase, blobs: BlobStore, limits: Limits): RpcService {
  return rpcService(registryProto.RegistryServiceService, {
    findMissingBlobs: {
      services: ['sync'],
      handle: async ({ workspace, digests }) => ({ digests: await blobs.missing(workspace, digests) }),
    },
    putBlobs: {
      services: ['sync'],
      handle: (chunks) => blobs.put(receiveBlobs(chunks, limits.capabilityBytes)).then(() => ({})),
    },
    applySnapshot: {
      services: ['sync'],
      handle: async (messages) => applySnapshot(database, blobs, await receiveSnapshot(messages)),
    },
    readFiles: {
      services: ['scanner'],
      async *handle({ workspace, versionIds, withMembers = false }) {
        const versions = await database.prisma.version.findMany({
          where: { workspace, id: { in: versionIds } },
          select: { id: true, files: true },
        });
        for (const version of versions) yield* streamFiles(blobs, workspace, version, withMembers);
      },
    },
    findSignatures: { services: ['scanner'], handle: (request) => findSignatures(database.prisma, request) },
    findBaselines: {
      services: ['scanner'],
      handle: async (request) => ({ baselines: await findBaselines(database.prisma, request) }),
    },
    listFacts: {
      services: ['policy'],
      handle: ({ afterRevision }) => listFacts(database.prisma, afterRevision),
    },
    listChanges: {
      services: ['search', 'scanner'],
      handle: (request) => listChanges(database.prisma, request),
    },
  });
}
