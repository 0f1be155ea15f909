import { packagePath } from '@capstan/locations';
import { combineParts, defineService } from '@capstan/runtime';
import { accountabilityModule } from './accountability/index.js';
import { memoryCounters, redisCounters } from './counters.js';
import { decisionsModule } from './decisions/index.js';
import { PrismaClient } from './generated/client.js';
import { identityModule } from './identity/index.js';
import { policiesModule } from './policies/index.js';
import { Replication } from './replication.js';
import { statusRoute } from './status-route.js';

export { localAdminKey } from './identity/index.js';

export const policy = defineService('policy', async (service) => {
  const { redisUrl, maxStaleSeconds } = service.settings;
  const database = await service.openDatabase(PrismaClient);
  const counters = redisUrl ? redisCounters(redisUrl) : memoryCounters();
  service.onStop(() => counters.close());
  const context = { ...service, database, counters, replication: new Replication(maxStaleSeconds) };

  // Each module may use those above it, and no others.
  const policies = await policiesModule(context);
  const identity = await identityModule(context);
  const accountability = accountabilityModule(context, { policies, identity });
  const decisions = await decisionsModule(context, { policies, identity, accountability });

  return {
    ...combineParts(await context.replication.start(), policies, identity, accountability, decisions, {
      routes: [statusRoute(service.bus)],
    }),
    authenticate: identity.authenticate,
    checkReady: decisions.checkReady,
    pages: packagePath('dist/console'),
  };
});
