import { CapabilityFile } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { chunksOf, registryProto } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import type { BlobStore } from './blobs.js';
import type { RegistryDatabase } from './database.js';
import { listChanges } from './feed.js';
import { applySnapshot } from './snapshot/apply.js';
import { receiveBlobs, receiveSnapshot } from './snapshot/receive.js';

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
      async *handle({ workspace, versionId }) {
        const version = await database.prisma.version.findFirst({
          where: { workspace, id: versionId },
          select: { files: true },
        });
        if (!version) throw new CapstanError('not_found', `There is no version ${versionId}.`);
        for await (const { path, content } of blobs.read(workspace, CapabilityFile.array().parse(version.files))) {
          for (const { chunk } of chunksOf(content)) yield { path, chunk };
        }
      },
    },
    listChanges: {
      services: ['search'],
      handle: ({ afterRevision }) => listChanges(database.prisma, afterRevision),
    },
  });
}
