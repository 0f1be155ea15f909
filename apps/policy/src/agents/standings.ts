import type { DecisionRequest, Identity, Standing } from '@capstan/api';
import type { AccessRequest } from '@capstan/rulebook';
import { onBehalfOf } from '../decisions/requests.js';
import type { GuardPost } from '../guards/guard-post.js';
import type { Obligations } from '../obligations/obligations.js';
import type { PolicyStore } from '../policies/policy-store.js';
import { toAgent, type Agents } from './agents.js';

/** What the server itself knows of a principal: its registration, trust, delegation and duties. */
export class Standings {
  constructor(
    private readonly parts: { agents: Agents; obligations: Obligations; guards: GuardPost; store: PolicyStore },
  ) {}

  /** The request with its principal as policies see it. For anyone of whom nothing is known, it costs two lookups. */
  requestOf(caller: Identity, given: DecisionRequest): AccessRequest {
    const { workspace, delegation } = caller;
    const request = onBehalfOf(caller, given);
    const { principal } = request;
    const row = this.parts.agents.find(workspace, principal.id);
    const overdueObligations = this.parts.obligations.overdueOf(workspace, principal.id);
    if (!row && overdueObligations === 0) return request;
    const attributes: Record<string, unknown> = { ...principal.attributes, overdueObligations };
    if (!row) return { ...request, principal: { ...principal, attributes } };

    const { owner, stage, trust, tier } = toAgent(row);
    Object.assign(attributes, { owner, stage, trust, tier });
    if (delegation) {
      const { chain, groups, links } = delegation;
      attributes.delegation = { person: chain[0], groups, chain, depth: links.length };
    }
    const groups = [...new Set([...(principal.groups ?? []), ...row.groups])];
    return { ...request, principal: { ...principal, groups, attributes } };
  }

  async of(caller: Identity): Promise<Standing> {
    const { agents, obligations, guards, store } = this.parts;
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
  }
}
