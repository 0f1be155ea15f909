import { SecretBox } from '@capstan/crypto';
import { events } from '@capstan/events';
import { enforcementProto, identityProto, pinningProto, searchProto, skillsProto, usageProto } from '@capstan/grpc';
import { defineService, Loop, watcher } from '@capstan/runtime';
import { AccountConsents } from './accounts/consent.js';
import { Disconnections } from './accounts/disconnect.js';
import { accountRoutes } from './accounts/routes.js';
import { AccountStore } from './accounts/store.js';
import { CatalogAccess } from './catalog-access.js';
import { Completions } from './completions.js';
import { mcpRoutes } from './endpoint/routes.js';
import { Sessions } from './endpoint/sessions.js';
import { Gateways } from './gateways.js';
import { PrismaClient } from './generated/client.js';
import { ModelProxies } from './models/directory.js';
import { Meter } from './models/meter.js';
import { modelProxyRoutes } from './models/proxy/index.js';
import { modelProxyRoutes as proxyManagementRoutes } from './models/routes.js';
import { ProxyStore } from './models/store.js';
import { Revocations } from './revocations.js';
import { gatewayRoutes } from './routes.js';
import { schemaRoutes } from './schemas/routes.js';
import { ToolSchemas } from './schemas/tool-schemas.js';
import { SkillCatalog } from './skills/catalog.js';
import { GatewayStore } from './store.js';
import { Enforcer } from './virtual/enforcer.js';

export const gateway = defineService('gateway', async (context) => {
  const { settings, log, peer, stopping, onStop } = context;
  const peers = {
    registry: peer('registry', pinningProto.PinningServiceService),
    policy: peer('policy', enforcementProto.EnforcementServiceService),
  };
  const search = peer('search', searchProto.SearchServiceService);
  const skills = new SkillCatalog(peer('registry', skillsProto.SkillServiceService), peers.policy);
  const identity = peer('policy', identityProto.IdentityServiceService);
  const database = await context.openDatabase(PrismaClient);

  const completions = new Completions(database, context);
  const revocations = new Revocations(identity);
  const enforcer = new Enforcer(peers.policy, settings, completions, revocations);
  const store = new GatewayStore(
    database,
    new SecretBox(settings, 'gateway'),
    peers.registry,
    settings.gateway,
    skills.registry,
  );
  const accountBox = new SecretBox(settings, 'account');
  const accounts = new AccountStore(database, accountBox);
  const schemas = new ToolSchemas(database);
  const access = new CatalogAccess(peers.registry, () => gateways.announceAll());
  const gateways: Gateways = new Gateways(store, {
    settings,
    peers,
    search,
    skills,
    enforcer,
    schemas,
    access,
    credentials: store,
    accounts,
    identity,
    log,
    publish: context.publish,
  });
  const disconnections = new Disconnections(accounts, identity, (...place) => gateways.caOf(...place), log);
  const sessions = new Sessions(gateways, settings.gateway);
  const proxyStore = new ProxyStore(database, new SecretBox(settings, 'model proxy'));
  const proxies = new ModelProxies(proxyStore);
  const meter = new Meter(peer('policy', usageProto.UsageServiceService), database, context);
  async function refresh(): Promise<void> {
    await proxies.refresher.refresh();
    await schemas.refresher.refresh();
    await gateways.refresher.refresh();
  }
  await refresh();
  stopping.addEventListener('abort', () => sessions.endStreams());
  onStop(() => gateways.close());
  onStop(() => completions.drain());
  onStop(() => meter.drain());

  const definitions = new Loop('definitions', 2000, refresh);
  const maintenance = new Loop('backends', 2000, () => gateways.maintain().finally(() => sessions.closeIdle()), 100);
  const visibility = new Loop('catalog access', 2000, () => access.refresher.refresh());
  const policyChanges = [
    events.policySetPushed,
    events.modesChanged,
    events.guardsChanged,
    events.lockoutStarted,
    events.lockoutLifted,
  ];
  return {
    routes: [
      ...gatewayRoutes(store, gateways, disconnections),
      ...accountRoutes(accounts, new AccountConsents(gateways, accountBox), disconnections),
      ...schemaRoutes(schemas, gateways),
      ...proxyManagementRoutes(proxyStore, proxies),
      ...modelProxyRoutes({ proxies, meter, enforcer, revocations }, context),
      ...mcpRoutes(gateways, sessions, revocations, context),
    ],
    watchers: [
      watcher('capstan.gateway.gateway.*', () => definitions.nudge()),
      watcher('capstan.gateway.proxy.*', () => definitions.nudge()),
      watcher(events.toolSchemaChanged.type, () => definitions.nudge()),
      watcher('capstan.gateway.account.*', () => gateways.announceAll()),
      watcher('capstan.registry.>', () => maintenance.nudge()),
      ...[events.registryChanged, events.registryRemoved].map(({ type }) => watcher(type, () => visibility.nudge())),
      ...policyChanges.map(({ type }) => watcher(type, () => gateways.announceAll())),
    ],
    loops: [
      definitions,
      maintenance,
      visibility,
      new Loop('learned schemas', 1000, () => schemas.flush()),
      new Loop('uncharged model calls', 2000, () => meter.retry()),
      new Loop('revoked callers', 2000, () => revocations.endRevoked()),
      new Loop('offboardings', 2000, () => disconnections.followOffboardings()),
    ],
  };
});
