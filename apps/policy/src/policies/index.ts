import { loadGrammars } from '@capstan/action-facts';
import { events } from '@capstan/events';
import { auditProto, registryProto } from '@capstan/grpc';
import { Loop, watcher, type ModuleParts } from '@capstan/runtime';
import type { ModuleContext } from '../module-context.js';
import { POLL_MS } from '../replication.js';
import { CatalogReplica } from './catalog-replica.js';
import { PolicyChanges } from './changes.js';
import { draftRoutes } from './draft-routes.js';
import { PolicyStore } from './policy-store.js';
import { policyRoutes } from './routes.js';

export type { CatalogReplica } from './catalog-replica.js';
export type { PolicyChanges } from './changes.js';
export type { InForce, PolicyStore } from './policy-store.js';
export { checkBatch, checkDepth, claimAttributes, onBehalfOf, parseAs, principalIn, toRequest } from './requests.js';

export interface PoliciesModule extends ModuleParts {
  store: PolicyStore;
  changes: PolicyChanges;
  catalog: CatalogReplica;
}

/** Stores policy sets and modes, tries drafts out, and keeps the registry's facts that policies read. */
export async function policiesModule(context: ModuleContext): Promise<PoliciesModule> {
  const { database, replication, peer, hasPeer, settings, stopping, log } = context;
  const { limits, maxStaleSeconds } = settings;
  await loadGrammars();
  const store = new PolicyStore(database);
  const changes = new PolicyChanges(database, store);
  replication.follow(store, events.policySetPushed, events.modesChanged, events.guardsChanged);

  const audit = hasPeer('audit') ? peer('audit', auditProto.AuditServiceService) : undefined;
  const registry = hasPeer('registry') ? peer('registry', registryProto.RegistryServiceService) : undefined;
  if (!registry) log.warn('peers.registry is not set, so decisions take every capability to be unknown');
  const catalog = new CatalogReplica(registry, stopping, maxStaleSeconds);
  const catalogReplication = new Loop('catalog replication', POLL_MS, () => catalog.replica.refresh(), 50);

  return {
    store,
    changes,
    catalog,
    routes: [...policyRoutes({ database, store, changes, limits }), ...draftRoutes({ store, catalog, audit, limits })],
    watchers: [watcher('capstan.registry.>', () => catalogReplication.nudge())],
    loops: [catalogReplication],
  };
}
