import type { EntityUidJson } from '@cedar-policy/cedar-wasm/nodejs';
import { refOfJson, type Environment } from './environment.js';
import type { Policy } from './policy.js';

const ANY = '';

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
  /** By an entity's key, a type or `ANY`. */
  byResource: Map<string, number[]>;
  /** For the policies that name no one resource. */
  byPrincipal: Map<string, number[]>;
}

/** Finds the policies whose scope can hold for a request, so that its cost does not grow with the others. */
export class PolicyIndex {
  private readonly byAction = new Map<string, Bucket>();

  constructor(private readonly policies: readonly Policy[]) {
    for (const [position, { json }] of policies.entries()) {
      const [resource] = keysOf(json.resource) ?? [];
      const [principal] = resource === undefined ? (keysOf(json.principal) ?? []) : [];
      for (const action of keysOf(json.action) ?? [ANY]) {
        const bucket = this.byAction.get(action) ?? { byResource: new Map<string, number[]>(), byPrincipal: new Map<string, number[]>() };
        this.byAction.set(action, bucket);
        const lists = principal === undefined ? bucket.byResource : bucket.byPrincipal;
        const key = principal ?? resource ?? (json.resource as Constraint).entity_type ?? ANY;
        const list = lists.get(key) ?? [];
        list.push(position);
        lists.set(key, list);
      }
    }
  }

  /** In the order of their text. */
  candidatesFor(environment: Environment): Policy[] {
    const positions: number[] = [];
    const add = (list: number[] | undefined): void => list?.forEach((position) => positions.push(position));
    for (const action of [ANY, ...environment.lineage(environment.action)]) {
      const bucket = this.byAction.get(action);
      if (!bucket) continue;
      add(bucket.byResource.get(ANY));
      add(bucket.byResource.get(environment.resource.type));
      for (const key of environment.lineage(environment.resource)) add(bucket.byResource.get(key));
      if (bucket.byPrincipal.size > 0) for (const key of environment.lineage(environment.principal)) add(bucket.byPrincipal.get(key));
    }
    const found: Policy[] = [];
    for (const position of positions.sort((a, b) => a - b)) {
      const policy = this.policies[position];
      if (policy && policy !== found.at(-1)) found.push(policy);
    }
    return found;
  }
}
