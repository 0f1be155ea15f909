import type { DecisionRequest, Identity } from '@capstan/api';
import type { AccessRequest } from '@capstan/policy-evaluator';
import { toAgent, type Agents } from '../identity/index.js';
import { onBehalfOf } from '../policies/index.js';
import type { Obligations } from './obligations/obligations.js';

/** Adds what the server knows of a principal to a request: its registration, trust, delegation and overdue obligations. */
export class PrincipalAttributes {
  constructor(private readonly parts: { agents: Agents; obligations: Obligations }) {}

  /** The request as policies see it. A new attribute of the principal goes here. */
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
}
