import type { EntityUidJson } from '@cedar-policy/cedar-wasm/nodejs';
import { refOfJson, type Environment } from './environment.js';
import type { Policy } from './policy.js';
import type { EntityRef } from './values.js';

const ANY = '';
const NONE: readonly Policy[] = [];

interface Constraint {
  entity?: EntityUidJson;
  entities?: EntityUidJson[];
  entity_type?: string;
  in?: { entity: EntityUidJson };
}

const keysOf = (constraint: object): string[] | undefined => {
  const { entity, entities, in: within } = constraint as Constraint;
  const one = entity ?? within?.entity;
  return (one ? [one] : entities)?.map((uid) => refOfJson(uid).key);
};

interface Bucket {
  byResource: Map<string, Policy[]>;
  /** For the policies that name no one resource. */
  byPrincipal: Map<string, Policy[]>;
  /** For those that name neither: by the resource's type, or `ANY`. */
  byType: Map<string, Policy[]>;
}

/** Finds the policies whose scope can match a request, so that unrelated policies add nothing to its cost. */
export class PolicyIndex {
  private readonly byAction = new Map<string, Bucket>();
  private readonly positions: Map<Policy, number>;

  constructor(policies: readonly Policy[]) {
    this.positions = new Map(policies.map((policy, position) => [policy, position]));
    for (const policy of policies) {
      const { json } = policy;
      const [[resource] = [], [principal] = []] = [keysOf(json.resource), keysOf(json.principal)];
      for (const action of new Set(keysOf(json.action) ?? [ANY])) {
        const bucket: Bucket = this.byAction.get(action) ?? {
          byResource: new Map(),
          byPrincipal: new Map(),
          byType: new Map(),
        };
        this.byAction.set(action, bucket);
        const lists =
          resource !== undefined ? bucket.byResource : principal !== undefined ? bucket.byPrincipal : bucket.byType;
        const key = resource ?? principal ?? (json.resource as Constraint).entity_type ?? ANY;
        const list = lists.get(key) ?? [];
        list.push(policy);
        lists.set(key, list);
      }
    }
  }

  /**
   * The policies that may match, in source order. If all come from one index list, that same array is returned each
   * time.
   */
  candidatesFor(environment: Environment): readonly Policy[] {
    const found: Policy[][] = [];
    const add = (list: Policy[] | undefined): unknown => list && found.push(list);
    const addFor = (lists: Map<string, Policy[]>, entity: EntityRef): void => {
      if (lists.size === 0) return;
      // With parents that are unknown, only evaluation can rule a scope out.
      if (environment.unknownParentsOf(entity)) found.push(...lists.values());
      else for (const key of environment.lineage(entity)) add(lists.get(key));
    };
    const search = (bucket: Bucket | undefined): void => {
      if (!bucket) return;
      add(bucket.byType.get(ANY));
      add(bucket.byType.get(environment.resource.type));
      addFor(bucket.byResource, environment.resource);
      addFor(bucket.byPrincipal, environment.principal);
    };
    search(this.byAction.get(ANY));
    for (const action of environment.lineage(environment.action)) search(this.byAction.get(action));
    if (found.length <= 1) return found[0] ?? NONE;
    return [...new Set(NONE.concat(...found))].sort(
      (a, b) => (this.positions.get(a) ?? 0) - (this.positions.get(b) ?? 0),
    );
  }
}
