import { registryProto } from '@capstan/grpc';
import { defineService, Loop, watcher } from '@capstan/runtime';
import { CatalogReplica } from './catalog-replica.js';
import { LocalEmbedder } from './embedder.js';
import { EmbeddingCache } from './embedding-cache.js';
import { PrismaClient } from './generated/client.js';
import { searchRoutes } from './routes.js';

export const search = defineService('search', async ({ openDatabase, peer, onStop, log }) => {
  const registry = peer('registry', registryProto.RegistryServiceService);
  const { prisma } = await openDatabase(PrismaClient);
  const embedder = new LocalEmbedder();
  onStop(() => embedder.close());
  const replica = new CatalogReplica(registry, new EmbeddingCache(prisma, embedder));

  const embedding = new Loop('embedding', 30_000, (signal) => replica.embedWaiting(signal));
  const following = new Loop(
    'registry feed',
    2000,
    async (signal) => {
      await replica.followRegistry(signal);
      embedding.nudge();
    },
    25,
  );

  return {
    routes: searchRoutes(replica, embedder, log),
    watchers: [watcher('capstan.registry.>', () => following.nudge())],
    loops: [following, embedding],
    checkReady: () => replica.checkCurrent(),
  };
});
