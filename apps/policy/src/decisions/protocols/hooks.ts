import {
  BundleRequest,
  ForbiddenPattern,
  HookCall,
  HookReply,
  OfflineRecord,
  pageOf,
  SignedBundle,
  type Identity,
} from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { publicKeyOf } from '@capstan/passports';
import { shortDigest, type CapabilityFacts, type OfflineBundle } from '@capstan/policy-evaluator';
import { route, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { SignJWT } from 'jose';
import { z } from 'zod';
import type { PrincipalAttributes } from '../../accountability/index.js';
import { checkBatch, checkDepth, type CatalogReplica, type PolicyStore } from '../../policies/index.js';
import { signingKeyFor } from '../../signing-key.js';
import type { DecisionPoint } from '../decision-point.js';
import type { GuardChecks } from '../guards/guard-checks.js';
import type { DecisionPipeline } from '../pipeline.js';
import type { ProxiedCalls } from '../proxied-calls.js';
import type { ToolCalls } from '../tool-calls.js';
import { decisionBodyLimit } from './http.js';

interface HookRouteParts {
  decisionPoint: DecisionPoint;
  pipeline: DecisionPipeline;
  proxiedCalls: ProxiedCalls;
  toolCalls: ToolCalls;
  store: PolicyStore;
  catalog: CatalogReplica;
  guards: GuardChecks;
  principals: PrincipalAttributes;
  limits: Limits;
  serviceSecret: string;
}

/** The routes that the hook on a developer's machine calls. The principal is always the caller. */
export function hookRoutes({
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
}: HookRouteParts): Route[] {
  const signingKey = signingKeyFor(serviceSecret, 'offline bundles');
  const factsOf = (caller: Identity, refs: string[]): [string, CapabilityFacts | undefined][] =>
    refs.map((id) => {
      const request = { resource: { type: 'Capability', id } };
      return [id, catalog.isHiddenFrom(caller, request) ? undefined : catalog.factsFor(caller.workspace, request)];
    });

  function offlineTerms(
    { workspace, subject, delegation }: Identity,
    facts: ReturnType<typeof factsOf>,
  ): { seconds: number; stamp: string } | undefined {
    const {
      guards: { offline },
      version,
    } = store.inForce(workspace);
    // A passport holder gets no offline bundle, which would outlive the passport and ignore its scope.
    if (!offline || delegation || guards.lockoutOf(workspace, subject)) return undefined;
    return {
      ...offline,
      stamp: shortDigest([version, offline, subject, facts.map(([ref, each]) => [ref, each?.admission])]),
    };
  }

  const shared = { method: 'POST', access: 'authenticated', bodyLimit: decisionBodyLimit(limits) } as const;
  return [
    route({
      ...shared,
      path: '/v1/hooks/calls',
      summary: "Decide the actions of one of a harness's tool calls, and say what has been recalled",
      body: HookCall,
      response: HookReply,
      isHot: true,
      async handle(asked) {
        const { caller, traceparent, body } = asked;
        const { installed, origin, looksUpFiles, lookedUpFor } = body;
        const requests = body.requests.map((request) => ({ ...request, session: request.session ?? origin?.session }));
        checkBatch(requests, limits);
        for (const request of requests) checkDepth(request, limits);
        const inForce = await decisionPoint.inForce(caller.workspace);
        const lookups =
          looksUpFiles && lookedUpFor !== inForce.version ? pipeline.lookupsFor(caller, requests, inForce) : undefined;
        if (lookups) return { decisions: [], recalled: [], lookups };

        const facts = factsOf(caller, installed);
        return {
          decisions: await toolCalls.atHook(caller, requests, origin, {
            decide: (call) => decisionPoint.decideCall({ caller, traceparent, call }, requests),
            confirm: (call, approved) => proxiedCalls.confirm(caller, requests, inForce, { call, approved }),
            stillStand: (decisions) =>
              decisions.every(({ policyVersion }) => policyVersion === inForce.version) &&
              (decisions.some(({ outcome }) => outcome === 'deny') ||
                !requests.some((request) => pipeline.isRuledOut(caller, request))),
          }),
          recalled: facts.filter(([, each]) => each?.admission === 'recalled').map(([ref]) => ref),
          offline: offlineTerms(caller, facts)?.stamp,
        };
      },
    }),
    route({
      ...shared,
      path: '/v1/hooks/bundle',
      summary: 'The policies in force for the caller, signed, to decide by while the server is out of reach',
      body: BundleRequest,
      response: SignedBundle,
      async handle({ caller, body }) {
        const { sets, modes, organisationModes, dataFlow, version } = await decisionPoint.inForce(caller.workspace);
        const facts = factsOf(caller, body.installed);
        const terms = offlineTerms(caller, facts);
        if (!terms)
          throw new CapstanError(
            'forbidden',
            'Offline decisions are not allowed here. An admin can allow them with "offline" in the guards.',
          );

        const contents: OfflineBundle = {
          workspace: caller.workspace,
          policyVersion: version,
          principal: principals.requestOf(caller, { action: '', resource: { type: '', id: '' } }).principal,
          source: {
            sets: sets.filter(({ agent }) => (agent ?? caller.subject) === caller.subject),
            modes,
            organisationModes,
            dataFlow,
          },
          facts: Object.fromEntries(facts),
          servers: catalog.serverAdmissions(caller.workspace),
        };
        const expiry = Math.floor(Date.now() / 1000) + terms.seconds;
        return {
          bundle: await new SignJWT({ ...contents })
            .setProtectedHeader({ alg: 'EdDSA' })
            .setIssuedAt()
            .setExpirationTime(expiry)
            .sign(signingKey),
          key: publicKeyOf(signingKey),
          stamp: terms.stamp,
          expiresAt: new Date(expiry * 1000).toISOString(),
        };
      },
    }),
    route({
      method: 'GET',
      path: '/v1/hooks/forbidden',
      summary: "List what policy denies to everyone in every case, for a harness's own deny rules",
      access: ['auditor'],
      response: pageOf(ForbiddenPattern),
      async handle({ caller }) {
        const { evaluator } = await decisionPoint.inForce(caller.workspace);
        return {
          items: ForbiddenPattern.shape.action.options.flatMap((action) =>
            evaluator.alwaysForbidden(action).map((pattern) => ({ action, ...pattern })),
          ),
        };
      },
    }),
    route({
      ...shared,
      path: '/v1/hooks/records',
      summary: 'Hand in decisions that were made offline',
      body: z.object({ records: z.array(OfflineRecord) }),
      bodyLimit: { bytes: limits.decisionBytes * 8, setting: '8 times limits.decisionBytes' },
      response: z.object({ recorded: z.int() }),
      async handle(asked) {
        const { records } = asked.body;
        checkBatch(records, limits);
        for (const { request } of records) checkDepth(request, limits);
        await decisionPoint.recordOffline(asked, records);
        return { recorded: records.length };
      },
    }),
  ];
}
