import { events } from '@capstan/events';
import { combineParts, Loop, type ModuleParts } from '@capstan/runtime';
import type { AccountabilityModule } from '../accountability/index.js';
import type { IdentityModule } from '../identity/index.js';
import { SWEEP_MS, type ModuleContext } from '../module-context.js';
import type { PoliciesModule } from '../policies/index.js';
import { ApprovalCheck } from './approvals/approval-check.js';
import { setUpApprovals } from './approvals/index.js';
import { ClaimProviders } from './claim-providers.js';
import { DecisionPoint } from './decision-point.js';
import { GuardChecks } from './guards/guard-checks.js';
import { Lockouts } from './guards/lockouts.js';
import { guardRoutes } from './guards/routes.js';
import { usageRpcs } from './guards/usage-rpcs.js';
import { Handoffs } from './handoffs.js';
import { InFlight } from './in-flight.js';
import { DecisionPipeline } from './pipeline.js';
import { admissionRpcs } from './protocols/admission.js';
import { authzenRoutes } from './protocols/authzen.js';
import { enforcementRpcs } from './protocols/enforcement.js';
import { decisionRpcs } from './protocols/grpc.js';
import { hookRoutes } from './protocols/hooks.js';
import { decisionRoutes } from './protocols/http.js';
import { toolHiveRoutes } from './protocols/toolhive.js';
import { ProxiedCalls } from './proxied-calls.js';
import { recordingCheck } from './recording-check.js';
import { ResultReview } from './result-review.js';
import { sessionHistoryRoutes } from './session-history/routes.js';
import { setUpSessions } from './sessions/index.js';
import { Sessions } from './sessions/sessions.js';
import { standingReader, standingRoute } from './standing.js';
import { ToolCalls, type Handoff } from './tool-calls.js';

interface Dependencies {
  policies: PoliciesModule;
  identity: IdentityModule;
  accountability: AccountabilityModule;
}

/** Answers and records every decision, over each protocol. Approvals, guards and sessions are steps of a decision, so they are here too. */
export async function decisionsModule(
  context: ModuleContext,
  { policies, identity, accountability }: Dependencies,
): Promise<ModuleParts & { checkReady: () => Promise<void> }> {
  const { database, replication, counters, settings, publish, metrics, log } = context;
  const { limits, serviceSecret = '' } = settings;
  const { store, changes, catalog } = policies;
  const { keyring, agents, passportVerifier } = identity;
  const { trust, obligations, principals } = accountability;

  const lockouts = new Lockouts(database);
  replication.follow(lockouts, events.lockoutStarted, events.lockoutLifted);
  const guards = new GuardChecks(lockouts, counters);
  const { approvals, ...approvalParts } = await setUpApprovals(context);
  const { cache, ...sessionParts } = await setUpSessions(context);
  const standingOf = standingReader({ agents, obligations, guards, store });

  const providers = new ClaimProviders(settings.policy.claimProviders, log);
  const pipeline = new DecisionPipeline({
    catalog,
    guards,
    principals,
    passportVerifier,
    obligations,
    sessions: new Sessions(cache),
    providers,
    approvalCheck: new ApprovalCheck(database, settings.policy),
  });
  const decisionPoint = new DecisionPoint({
    pipeline,
    results: new ResultReview(pipeline, providers),
    trust,
    publish,
    policies: store,
    memory: replication.replica,
    catalog: catalog.replica,
    inFlight: new InFlight(limits.decisionsInFlight),
    durations: metrics.decisions,
  });

  const handoffs = new Handoffs<Handoff>(database, cache.lease, log);
  const proxiedCalls = new ProxiedCalls({ pipeline, guards, providers });
  const toolCalls = new ToolCalls(handoffs);
  const loops = [new Loop('expired handoffs', SWEEP_MS, () => handoffs.deleteExpired())];

  const routes = [
    ...decisionRoutes(decisionPoint, limits),
    ...sessionHistoryRoutes(cache, context),
    ...authzenRoutes(decisionPoint, limits),
    ...toolHiveRoutes(decisionPoint, keyring, serviceSecret, limits, log),
    ...hookRoutes({
      decisionPoint,
      pipeline,
      proxiedCalls,
      toolCalls,
      store,
      catalog,
      guards,
      principals,
      limits,
      serviceSecret,
    }),
    ...guardRoutes({ store, changes, guards, lockouts, counters }),
    standingRoute(standingOf),
  ];
  const rpcs = [
    decisionRpcs(decisionPoint, limits),
    enforcementRpcs(decisionPoint, approvals, standingOf, catalog, { toolCalls, store, limits, log, metrics }),
    admissionRpcs(decisionPoint, limits),
    usageRpcs(store, guards, counters),
  ];
  return { ...combineParts({ routes, rpcs, loops }, approvalParts, sessionParts), checkReady: recordingCheck(context) };
}
