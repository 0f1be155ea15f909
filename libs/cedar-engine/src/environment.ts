import type { EntityJson, EntityUidJson } from '@cedar-policy/cedar-wasm/nodejs';
import type { CedarRequest, Party, Uid } from './request.js';
import type { SchemaShapes } from './schema.js';
import { EntityRef, JsonRecord, type CedarRecord, type Doubt, type Reading, type Shape } from './values.js';

export interface Entity {
  attributes: CedarRecord;
  parents: readonly EntityRef[];
  tags?: CedarRecord | undefined;
}

const NOTHING = {};
const TRUSTED: Reading = { isTrusted: true };
const CALLERS: Reading = {};

export const refOf = ({ type, id }: Uid): EntityRef => new EntityRef(type, id.toWellFormed());
export const refOfJson = (uid: EntityUidJson): EntityRef => refOf('__entity' in uid ? uid.__entity : uid);

/** The entities that an admin declared. Where one is declared twice, the first holds. */
export class StaticEntities {
  private readonly byKey = new Map<string, Entity>();

  constructor(
    entities: readonly EntityJson[],
    readonly schema: SchemaShapes | undefined,
  ) {
    for (const [key, parents] of schema?.actionParents ?? []) this.byKey.set(key, { attributes: new JsonRecord(NOTHING, undefined, TRUSTED), parents });
    for (const { uid, attrs, parents, tags = {} } of entities) {
      const { key, type } = refOfJson(uid);
      if (this.byKey.has(key)) continue;
      const tagShape: Shape = { is: 'record', members: new Map(Object.keys(tags).map((name) => [name, schema?.tags.get(type)])) };
      const attributes = new JsonRecord(attrs, schema?.attributes.get(type), TRUSTED);
      this.byKey.set(key, { attributes, parents: parents.map(refOfJson), tags: new JsonRecord(tags, tagShape, TRUSTED) });
    }
  }

  get(key: string): Entity | undefined {
    return this.byKey.get(key);
  }
}

/** What an admin declared cannot be overridden by a request. */
const layered = (declared: CedarRecord, given: CedarRecord): CedarRecord => ({
  has: (name) => declared.has(name) || given.has(name),
  get: (name) => declared.get(name) ?? given.get(name),
  names: () => [...new Set([...declared.names(), ...given.names()])],
});

/** One request, and the entities that it can reach. */
export class Environment {
  readonly principal: EntityRef;
  readonly action: EntityRef;
  readonly resource: EntityRef;
  readonly context: CedarRecord;
  private readonly described: [principal: Entity, action: Entity, resource: Entity];
  private readonly ancestry = new Map<string, Set<string>>();

  constructor(
    request: CedarRequest,
    private readonly statics: StaticEntities,
    doubt?: Doubt,
  ) {
    const reading = doubt ? { doubt } : CALLERS;
    this.principal = refOf(request.principal);
    this.action = refOf(request.action);
    this.resource = refOf(request.resource);
    this.context = new JsonRecord(request.context, statics.schema?.contexts.get(this.action.key), reading);
    this.described = [
      this.describe(this.principal, request.principal, doubt ? { doubt: { text: doubt.text } } : CALLERS),
      this.describe(this.action, { ...request.action, attributes: { operation: request.action.id } }, CALLERS),
      this.describe(this.resource, request.resource, reading),
    ];
  }

  /** Where the principal is also the resource its own description wins, so that a resource cannot add to it. */
  entity({ key }: EntityRef): Entity | undefined {
    if (key === this.principal.key) return this.described[0];
    if (key === this.action.key) return this.described[1];
    return key === this.resource.key ? this.described[2] : this.statics.get(key);
  }

  /** The keys of an entity and of all that it is in. */
  lineage(entity: EntityRef): ReadonlySet<string> {
    let keys = this.ancestry.get(entity.key);
    if (keys) return keys;
    keys = new Set([entity.key]);
    for (const waiting = [entity]; waiting.length > 0; ) {
      for (const parent of this.entity(waiting.pop() ?? entity)?.parents ?? []) if (keys.size < keys.add(parent.key).size) waiting.push(parent);
    }
    this.ancestry.set(entity.key, keys);
    return keys;
  }

  private describe(ref: EntityRef, party: Party, reading: Reading): Entity {
    const declared = this.statics.get(ref.key);
    const attributes = new JsonRecord(party.attributes ?? NOTHING, this.statics.schema?.attributes.get(ref.type), reading);
    const parents = party.parents?.map(refOf).filter(({ key }) => key !== ref.key) ?? [];
    if (!declared) return { attributes, parents };
    return { attributes: layered(declared.attributes, attributes), parents: [...declared.parents, ...parents], tags: declared.tags };
  }
}
