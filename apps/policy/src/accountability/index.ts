import { events } from '@capstan/events';
import { Loop, type ModuleParts } from '@capstan/runtime';
import type { IdentityModule } from '../identity/index.js';
import { SWEEP_MS, type ModuleContext } from '../module-context.js';
import type { PoliciesModule } from '../policies/index.js';
import { Obligations } from './obligations/obligations.js';
import { obligationRoutes } from './obligations/routes.js';
import { PrincipalAttributes } from './principal-attributes.js';
import { traceRoutes } from './traces/routes.js';
import { TraceChecks } from './traces/trace-checks.js';
import { Trust } from './trust.js';

export type { Obligations } from './obligations/obligations.js';
export type { PrincipalAttributes } from './principal-attributes.js';
export { causeOf, type Trust } from './trust.js';

export interface AccountabilityModule extends ModuleParts {
  trust: Trust;
  obligations: Obligations;
  principals: PrincipalAttributes;
}

/** Keeps track of how agents behave: their trust scores, their obligations, and violations found in their traces. */
export function accountabilityModule(
  { database, replication, settings, onStop }: ModuleContext,
  { policies: { store }, identity: { agents } }: { policies: PoliciesModule; identity: IdentityModule },
): AccountabilityModule {
  const trust = new Trust(database, agents);
  onStop(() => trust.flush());
  const obligations = new Obligations(database, trust);
  replication.follow(obligations, events.obligationLapsed, events.obligationFulfilled);
  const principals = new PrincipalAttributes({ agents, obligations });
  const traceChecks = new TraceChecks({ database, store, agents, principals, trust });

  return {
    trust,
    obligations,
    principals,
    routes: [...obligationRoutes(obligations), ...traceRoutes(traceChecks, settings.limits)],
    loops: [
      new Loop('trust', 500, () => trust.flush()),
      new Loop('overdue obligations', 1000, () => obligations.markOverdue()),
      new Loop('old trace checks', SWEEP_MS, () => traceChecks.sweep()),
    ],
  };
}
