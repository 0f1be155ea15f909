import type { CedarValueJson, EntityJson } from '@cedar-policy/cedar-wasm/nodejs';
import type { Environment } from './environment.js';
import type { CompiledPolicy } from './policy.js';
import { EvaluationError } from './signals.js';
import { toCedarJson, type CedarRecord, type EntityRef } from './values.js';
import { withCedar } from './wasm.js';

const uidOf = ({ type, id }: EntityRef): { type: string; id: string } => ({ type, id });

/**
 * Evaluates one policy on cedar-wasm, as the fallback for what the compiler does not cover. Passes only the data that
 * the policy can reach, since Cedar takes seconds over a megabyte.
 */
export function matchesInCedar(policy: CompiledPolicy, environment: Environment): boolean {
  const { principal, action, resource } = environment;
  const reachable = new Map([principal, action, resource, ...policy.entities].map((entity) => [entity.key, entity]));
  const reach = (entity: EntityRef): unknown => reachable.set(entity.key, entity);
  const pick = (record: CedarRecord, names: Iterable<string>): Record<string, CedarValueJson> =>
    Object.fromEntries(
      [...names].flatMap((name) => (record.has(name) ? [[name, toCedarJson(record.get(name) ?? false, reach)]] : [])),
    );

  const context = pick(
    environment.context,
    policy.paths.includes('context') ? environment.context.names() : policy.attributes,
  );
  const entities: EntityJson[] = [];
  // The map grows while it is walked.
  for (const ref of reachable.values()) {
    const entity = environment.entity(ref);
    if (!entity) continue;
    entity.parents.forEach(reach);
    const tags = entity.tags && pick(entity.tags, entity.tags.names());
    entities.push({
      uid: uidOf(ref),
      attrs: pick(entity.attributes, policy.attributes),
      parents: entity.parents.map(uidOf),
      ...(tags ? { tags } : {}),
    });
  }

  // cedar-wasm would take a parent that is unknown for one that is absent.
  for (const ref of [principal, resource]) {
    const lineage = environment.lineage(ref);
    environment.checkOutside(
      ref,
      [...reachable.values()].filter(({ key }) => !lineage.includes(key)),
    );
  }

  const call = { principal: uidOf(principal), action: uidOf(action), resource: uidOf(resource), context, entities };
  const answer = withCedar((cedar) =>
    cedar.isAuthorized({ ...call, policies: { staticPolicies: { policy: policy.text } } }),
  );
  const [error] =
    answer.type === 'failure' ? answer.errors : answer.response.diagnostics.errors.map((each) => each.error);
  if (error) throw new EvaluationError(error.message);
  return answer.type === 'success' && answer.response.diagnostics.reason.length > 0;
}
