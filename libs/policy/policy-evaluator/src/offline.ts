import type { Lookups } from '@capstan/api';
import { Unknown } from '@capstan/cedar-engine';
import { lookupsOf } from './lookups.js';
import { bareNameOf, REGISTRY_ATTRIBUTES, serverOf, type AccessRequest, type CapabilityFacts } from './request.js';
import { shortDigest, type PolicyEvaluator, type PolicySource } from './policy-evaluator.js';
import type { PolicyResult } from './policy-result.js';
import { capabilityOf, withdrawalOf } from './withdrawal.js';

/** What a machine needs to decide without the server. */
export interface OfflineBundle {
  workspace: string;
  policyVersion: string;
  principal: AccessRequest['principal'];
  source: PolicySource;
  /** The registry's facts about each installed capability, by `ref@version`. */
  facts: Partial<Record<string, CapabilityFacts>>;
  /** The admission of every MCP server in the catalog, by the digest of its name. Older servers do not send it. */
  servers?: Partial<Record<string, string>>;
}

const CAUSE = 'the server is out of reach';
const OF_A_TOOL = [...REGISTRY_ATTRIBUTES].filter((name) => name === 'listed' || name.endsWith('Hint'));

function factsOf({ facts, servers }: OfflineBundle, request: AccessRequest): CapabilityFacts | undefined {
  const [capability, server] = [capabilityOf(request), serverOf(request)];
  const about = capability ?? server;
  if (about === undefined) return undefined;
  const lacking = (known: CapabilityFacts, attributes: string[]): CapabilityFacts => ({
    ...known,
    unknown: { attributes: [...attributes, ...(known.unknown?.attributes ?? [])], cause: CAUSE },
  });
  const installed = Object.hasOwn(facts, about) ? facts[about] : undefined;
  if (installed) return capability === undefined ? lacking(installed, OF_A_TOOL) : installed;
  if (capability !== undefined || !servers) return lacking({ admission: 'unknown' }, [...REGISTRY_ATTRIBUTES]);
  const admission = servers[shortDigest(bareNameOf(about))];
  if (admission === undefined) return { admission: 'unknown' };
  return lacking(
    { admission },
    [...REGISTRY_ATTRIBUTES].filter((name) => name !== 'admission'),
  );
}

/** What the hook must look up before it evaluates these requests. */
export const lookupsOffline = (
  bundle: OfflineBundle,
  evaluator: PolicyEvaluator,
  requests: AccessRequest[],
): Lookups | undefined =>
  lookupsOf(
    requests.map((request) => evaluator.evaluate(request, factsOf(bundle, request))),
    bundle.policyVersion,
  );

/**
 * Evaluates a request against an offline bundle. Whatever only the server knows is unknown, so a forbid that reads it
 * applies.
 */
export function evaluateOffline(
  bundle: OfflineBundle,
  evaluator: PolicyEvaluator,
  request: AccessRequest,
): PolicyResult {
  const facts = factsOf(bundle, request);
  const withdrawal = withdrawalOf(request, facts);
  if (withdrawal) return { outcome: 'deny', reasons: [withdrawal], warnings: [], policies: [] };
  const evaluation = evaluator.evaluate(request, facts);
  for (const name of evaluation.externalClaims)
    evaluation.claims[name] = new Unknown(`${CAUSE}, and with it the claim providers`);
  evaluation.session = new Unknown(`${CAUSE}, and with it the session`);
  return evaluation.result();
}
