import { loadGrammars } from '@capstan/action-facts';
import { events } from '@capstan/events';
import { packagePath } from '@capstan/locations';
import { auditProto, registryProto } from '@capstan/grpc';
import { defineService, Loop, Replica, steadyNow, watcher } from '@capstan/runtime';
import { SecretBox } from '@capstan/secret-box';
import { Agents } from './agents/agents.js';
import { PassportControl } from './agents/passport-control.js';
import { Passports } from './agents/passports.js';
import { agentRoutes } from './agents/routes.js';
import { Standings } from './agents/standings.js';
import { Trust } from './agents/trust.js';
import { Approvals } from './approvals/approvals.js';
import { Callbacks } from './approvals/callbacks.js';
import { Holds } from './approvals/holds.js';
import { approvalRoutes } from './approvals/routes.js';
import { CatalogReplica } from './catalog-replica.js';
import { admissionRpcs } from './decisions/admission.js';
import { authzenRoutes } from './decisions/authzen.js';
import { ClaimProviders } from './decisions/claim-providers.js';
import { Decider } from './decisions/decider.js';
import { enforcementRpcs } from './decisions/enforcement.js';
import { InFlight } from './decisions/in-flight.js';
import { recordingCheck } from './decisions/recording-check.js';
import { decisionRoutes } from './decisions/routes.js';
import { decisionRpcs } from './decisions/rpcs.js';
import { toolHiveRoutes } from './decisions/toolhive.js';
import { Judge } from './decisions/judge.js';
import { PrismaClient } from './generated/client.js';
import { memoryCounters, redisCounters } from './guards/counters.js';
import { GuardPost } from './guards/guard-post.js';
import { Lockouts } from './guards/lockouts.js';
import { guardRoutes } from './guards/routes.js';
import { authenticatorOf, identityRpcs } from './keys/authenticator.js';
import { FailedSignIns, SIGN_IN_WINDOW_MS } from './keys/failed-sign-ins.js';
import { hookRoutes } from './hooks/routes.js';
import { ensureAdminKey } from './keys/first-admin.js';
import { Keyring } from './keys/keyring.js';
import { keyRoutes } from './keys/routes.js';
import { Obligations } from './obligations/obligations.js';
import { obligationRoutes } from './obligations/routes.js';
import { OidcVerifier } from './oidc/verifier.js';
import { PolicyChanges } from './policies/changes.js';
import { PolicyStore } from './policies/policy-store.js';
import { draftRoutes } from './policies/draft-routes.js';
import { policyRoutes } from './policies/routes.js';
import { sessionRoutes } from './sessions/routes.js';
import { Sessions } from './sessions/sessions.js';
import { signingKeyFor } from './signing-key.js';
import { statusRoute } from './status-route.js';
import { traceRoutes } from './traces/routes.js';
import { TraceChecks } from './traces/trace-checks.js';

export { localAdminKey } from './keys/first-admin.js';

// Events usually bring a change within milliseconds. This keeps it under a second when one is lost.
const POLL_MS = 750;

export const policy = defineService(
  'policy',
  async ({ openDatabase, publish, peer, hasPeer, settings, log, metrics, bus, onStop, stopping }) => {
    const { limits, maxStaleSeconds, redisUrl, serviceSecret = '' } = settings;
    const [database] = await Promise.all([openDatabase(PrismaClient), loadGrammars()]);
    const keyring = new Keyring(database);
    const store = new PolicyStore(database);
    const changes = new PolicyChanges(database, store);
    const lockouts = new Lockouts(database);
    const counters = redisUrl ? redisCounters(redisUrl) : memoryCounters();
    onStop(() => counters.close());
    const guards = new GuardPost(lockouts, counters);
    const approvals = new Approvals(database, settings.policy, stopping);
    const callbacks = new Callbacks(database, serviceSecret, new SecretBox(settings, 'callback'), log);
    await callbacks.sealClearUrls();

    const agents = new Agents(database);
    const trust = new Trust(database, agents);
    onStop(() => trust.flush());
    const obligations = new Obligations(database, trust);
    const standings = new Standings({ agents, obligations, guards, store });
    const passports = new Passports(database, agents, signingKeyFor(serviceSecret, 'passports'));
    const startedAt = steadyNow();
    const remembersSince = (): number => (redisUrl ? 0 : Math.floor((Date.now() - (steadyNow() - startedAt)) / 1000));
    const control = new PassportControl({ passports, agents, keyring, counters, remembersSince });
    const traceChecks = new TraceChecks({ database, store, agents, standings, trust });

    if (!hasPeer('registry')) log.warn('peers.registry is not set, so decisions take every capability to be unknown');
    const catalog = new CatalogReplica(
      hasPeer('registry') ? peer('registry', registryProto.RegistryServiceService) : undefined,
      stopping,
      maxStaleSeconds,
    );
    const audit = hasPeer('audit') ? peer('audit', auditProto.AuditServiceService) : undefined;
    const providers = new ClaimProviders(settings.policy.claimProviders, log);
    const holds = new Holds(database, settings.policy);
    const judge = new Judge({ catalog, providers, guards, holds, standings, control, obligations });

    const memory = new Replica('PostgreSQL', maxStaleSeconds, async () => {
      const askedAt = Date.now();
      await Promise.all(
        [keyring, store, lockouts, agents, passports, obligations].map(({ refresher }) => refresher.refresh()),
      );
      return askedAt;
    });
    await memory.refresh();
    const decider = new Decider({
      policies: store,
      memory,
      catalog: catalog.replica,
      judge,
      trust,
      inFlight: new InFlight(limits.decisionsInFlight),
      publish,
      durations: metrics.decisions,
    });
    await ensureAdminKey(keyring, settings, log);
    const oidc = new OidcVerifier(settings.oidc.issuers);
    const failures = new FailedSignIns(keyring, publish, log);
    onStop(() => failures.closeWindow());
    const sessions = new Sessions(database, keyring);
    const authenticate = authenticatorOf({ keyring, sessions, oidc, control, failures, memory });

    const replication = new Loop('replication', POLL_MS, () => memory.refresh());
    const catalogReplication = new Loop('catalog replication', POLL_MS, () => catalog.replica.refresh(), 50);
    const callbackDelivery = new Loop('approval callbacks', 2000, (signal) => callbacks.deliverDue(signal));
    const expiry = new Loop('approval expiry', 2000, () => approvals.expire());
    const replicated = [
      events.keyCreated,
      events.keyRevoked,
      events.policySetPushed,
      events.modesChanged,
      events.guardsChanged,
      events.lockoutStarted,
      events.lockoutLifted,
      events.agentChanged,
      events.agentRemoved,
      events.trustChanged,
      events.passportRevoked,
      events.obligationLapsed,
      events.obligationFulfilled,
    ];

    return {
      authenticate,
      checkReady: recordingCheck({ bus, publish }),
      pages: packagePath('dist/console'),
      routes: [
        ...decisionRoutes(decider, limits),
        ...authzenRoutes(decider, limits),
        ...toolHiveRoutes(decider, keyring, serviceSecret, limits, log),
        ...policyRoutes({ database, store, changes, limits }),
        ...draftRoutes({ store, catalog, audit, limits }),
        ...approvalRoutes(approvals, callbacks),
        ...guardRoutes({ store, changes, guards, lockouts, counters }),
        ...hookRoutes({ decider, store, catalog, guards, standings, limits, serviceSecret }),
        ...agentRoutes(agents, passports, standings, keyring, sessions),
        ...obligationRoutes(obligations),
        ...traceRoutes(traceChecks, limits),
        ...keyRoutes(keyring, settings.oidc.issuers),
        ...sessionRoutes({ sessions, keyring, oidc, authenticate, settings, log }),
        statusRoute(bus),
      ],
      rpcs: [
        decisionRpcs(decider, limits),
        enforcementRpcs(decider, approvals, standings, catalog, { limits, log, metrics }),
        admissionRpcs(decider, limits),
        identityRpcs(authenticate),
      ],
      watchers: [
        ...replicated.map(({ type }) => watcher(type, () => replication.nudge())),
        watcher('capstan.registry.>', () => catalogReplication.nudge()),
        watcher('capstan.policy.approval.*', () => {
          approvals.wakeWaiters();
          callbackDelivery.nudge();
        }),
      ],
      loops: [
        replication,
        catalogReplication,
        expiry,
        callbackDelivery,
        new Loop('trust', 500, () => trust.flush()),
        new Loop('overdue obligations', 1000, () => obligations.markOverdue()),
        new Loop('sweep', 600_000, async () => {
          for (const each of [sessions, passports, traceChecks]) await each.sweep();
        }),
        new Loop('failed sign-ins', SIGN_IN_WINDOW_MS, () => failures.closeWindow()),
      ],
    };
  },
);
