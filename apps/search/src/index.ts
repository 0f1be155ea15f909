import { registryProto } from '@capstan/grpc';
import { defineService, Loop, watcher } from '@capstan/runtime';
import { CatalogReplica } from './catalog-replica.js';
import { EmbeddingCache } from './embedding/cache.js';
import { LocalEmbedder } from './embedding/local.js';
import { remoteEmbedder } from './embedding/remote.js';
import { PrismaClient } from './generated/client.js';
import { FeedbackStore } from './feedback.js';
import { searchRoutes } from './routes.js';
import { searchRpcs } from './rpcs.js';
import { Searcher } from './searcher.js';

export const search = defineService('search', async ({ openDatabase, peer, onStop, log, settings, stopping }) => {
  const registry = peer('registry', registryProto.RegistryServiceService);
  const database = await openDatabase(PrismaClient);
  const { embedder: remote, lessonsPerPrincipal } = settings.search;
  const embedder = remote.url ? remoteEmbedder(remote.url, remote) : new LocalEmbedder();
  onStop(() => embedder.close());
  const catalog = new CatalogReplica(
    registry,
    new EmbeddingCache(database.prisma, embedder),
    settings.maxStaleSeconds,
    stopping,
  );
  const searcher = new Searcher(catalog, embedder, log);
  const feedback = new FeedbackStore(database, catalog, embedder, lessonsPerPrincipal);

  const embedderKnown = embedder.unusable.then((reason) => {
    if (reason === undefined) return;
    log.warn(reason);
    catalog.useKeywordsOnly(reason);
  });
  const embedding = new Loop('embedding', 30_000, (signal) => embedderKnown.then(() => catalog.embedWaiting(signal)));
  const following = new Loop(
    'registry feed',
    1000,
    async () => {
      await catalog.replica.refresh();
      embedding.nudge();
    },
    25,
  );

  return {
    routes: searchRoutes(catalog, searcher, feedback, embedder.model),
    rpcs: [searchRpcs(catalog, searcher, feedback)],
    watchers: [watcher('capstan.registry.>', () => following.nudge())],
    loops: [following, embedding, new Loop('lessons', 5000, () => feedback.recount())],
    checkReady: () => embedderKnown.then(() => catalog.checkCurrent()),
  };
});
