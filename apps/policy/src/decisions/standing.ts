import { Standing, type Identity } from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import type { Obligations } from '../accountability/index.js';
import { toAgent, type Agents } from '../identity/index.js';
import type { PolicyStore } from '../policies/index.js';
import type { GuardChecks } from './guards/guard-checks.js';

/** Tells a caller about itself: its trust, delegation, lockout, rate limits and obligations. */
export type StandingReader = (caller: Identity) => Promise<Standing>;

interface StandingSources {
  agents: Agents;
  obligations: Obligations;
  guards: GuardChecks;
  store: PolicyStore;
}

export function standingReader({ agents, obligations, guards, store }: StandingSources): StandingReader {
  return async (caller) => {
    const { workspace, subject, delegation } = caller;
    const row = agents.find(workspace, subject);
    const agent = row && toAgent(row);
    return {
      subject,
      agent: agent && { owner: agent.owner, stage: agent.stage, trust: agent.trust, tier: agent.tier },
      delegation: delegation && {
        chain: delegation.chain,
        scope: delegation.scopes.at(-1) ?? [],
        expiresAt: delegation.expiresAt,
      },
      lockout: guards.lockoutOf(workspace, subject),
      limits: await guards.allowancesOf(workspace, subject, store.inForce(workspace).guards),
      obligations: await obligations.unfulfilled(caller),
    };
  };
}

export const standingRoute = (standingOf: StandingReader): Route =>
  route({
    method: 'GET',
    path: '/v1/me/standing',
    summary: "The caller's trust, delegation, limits and obligations",
    access: 'authenticated',
    response: Standing,
    handle: ({ caller }) => standingOf(caller),
  });
