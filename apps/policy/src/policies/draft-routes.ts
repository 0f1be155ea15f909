import {
  CaseResult,
  DraftCheck,
  DraftTest,
  Name,
  pageOf,
  PolicySetInput,
  Replay,
  ReplayRequest,
  type Identity,
} from '@capstan/api';
import { describeRequirements } from '@capstan/cedar-engine';
import { CapstanError } from '@capstan/errors';
import type { auditProto } from '@capstan/grpc';
import { checkSet, PolicyEvaluator, runCase } from '@capstan/policy-evaluator';
import { route, type Peer, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { z } from 'zod';
import type { CatalogReplica } from './catalog-replica.js';
import { checkDepth } from './requests.js';
import { checkDraft } from './changes.js';
import { diffSets } from './history.js';
import type { PolicyStore } from './policy-store.js';
import { replay } from './replay.js';

const REPLAY_TIMEOUT_MS = 600_000;
// Rendering a condition as text takes a call into Cedar, on the event loop that answers decisions.
const MAX_DESCRIBED = 500;

interface DraftRouteParts {
  store: PolicyStore;
  catalog: CatalogReplica;
  audit: Peer<typeof auditProto.AuditServiceService> | undefined;
  limits: Limits;
}

/** Ways to try a draft of a set. None of them changes or records anything. */
export function draftRoutes({ store, catalog, audit, limits }: DraftRouteParts): Route[] {
  function withDraft(caller: Identity, name: string, draft: PolicySetInput): PolicyEvaluator {
    checkDraft(caller, name, draft, { isTrial: true });
    const inForce = store.inForce(caller.workspace);
    const kept = inForce.sets.filter((set) => set.name !== name || !inForce.ownSets.includes(set));
    return new PolicyEvaluator({ ...inForce, sets: [...kept, { ...draft, name }] });
  }

  const shared = {
    method: 'POST',
    params: z.object({ name: Name }),
    bodyLimit: { bytes: limits.policyBytes, setting: 'limits.policyBytes' },
  } as const;
  return [
    route({
      ...shared,
      path: '/v1/policies/:name/check',
      summary: 'Validate a draft, take it apart, and compare it with the set in force',
      access: ['reviewer', 'auditor'],
      body: PolicySetInput,
      response: DraftCheck,
      handle({ caller, params: { name }, body }) {
        const draft = { ...body, name };
        const { problems, policies } = checkSet(draft);
        if (problems.some(({ severity }) => severity === 'error')) return { problems, policies: [] };
        const current = store.inForce(caller.workspace).ownSets.find((set) => set.name === name) ?? {
          name,
          version: 0,
          scope: body.scope,
          text: '',
        };
        return {
          problems,
          policies: policies.map(({ id, effect, text, offset, json }, at) => ({
            id,
            effect,
            text,
            offset,
            json,
            requirements: at < MAX_DESCRIBED ? describeRequirements(json) : ['…'],
          })),
          diff: diffSets(current, { ...draft, version: current.version + 1 }),
        };
      },
    }),
    route({
      ...shared,
      path: '/v1/policies/:name/test',
      summary: "Run cases past everything in force, with a draft in this set's place",
      access: ['reviewer', 'auditor'],
      body: DraftTest,
      response: pageOf(CaseResult),
      handle({ caller, params: { name }, body: { cases, ...draft } }) {
        const evaluator = withDraft(caller, name, draft);
        for (const each of cases) checkDepth(each, limits);
        return {
          items: cases.map((each, at) =>
            runCase(
              evaluator,
              { ...each, facts: each.facts ?? catalog.factsFor(caller.workspace, each) },
              at,
              cases.length === 1,
            ),
          ),
        };
      },
    }),
    route({
      ...shared,
      path: '/v1/policies/:name/replay',
      summary: "Find the recorded requests that a draft in this set's place would decide otherwise",
      access: ['auditor'],
      body: ReplayRequest,
      response: Replay,
      handle({ caller, params: { name }, body: { since, limit, ...draft } }) {
        if (!audit)
          throw new CapstanError('unavailable', 'A replay reads the journal. Set peers.audit on the policy service.');
        return replay(
          { inForce: store.inForce(caller.workspace).evaluator, withDraft: withDraft(caller, name, draft) },
          audit.readDecisions({ workspace: caller.workspace, since }, { timeoutMs: REPLAY_TIMEOUT_MS }),
          limit,
        );
      },
    }),
  ];
}
