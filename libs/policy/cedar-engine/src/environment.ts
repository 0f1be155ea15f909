import type { EntityJson, EntityUidJson } from '@cedar-policy/cedar-wasm/nodejs';
import type { CedarRequest, Party, Uid } from './request.js';
import type { SchemaShapes } from './schema.js';
import { MissingFactError } from './signals.js';
import { EntityRef, JsonRecord, type CedarRecord, type Unknowns, type JsonOptions, type Shape } from './values.js';

export interface Entity {
  attributes: CedarRecord;
  parents: readonly EntityRef[];
  tags?: CedarRecord | undefined;
}

const NOTHING = {};
const TRUSTED: JsonOptions = { isTrusted: true };
const UNTRUSTED: JsonOptions = {};

export const refOf = ({ type, id }: Uid): EntityRef => new EntityRef(type, id.toWellFormed());
export const refOfJson = (uid: EntityUidJson): EntityRef => refOf('__entity' in uid ? uid.__entity : uid);

/** The entities that an admin declared. Where one is declared twice, the first holds. */
export class StaticEntities {
  private readonly byKey = new Map<string, Entity>();
  /** The declared entities that have a parent. */
  readonly children: EntityRef[] = [];

  constructor(
    entities: readonly EntityJson[],
    readonly schema: SchemaShapes | undefined,
  ) {
    for (const [key, parents] of schema?.actionParents ?? [])
      this.byKey.set(key, { attributes: new JsonRecord(NOTHING, undefined, TRUSTED), parents });
    for (const { uid, attrs, parents, tags = {} } of entities) {
      const ref = refOfJson(uid);
      const { key, type } = ref;
      if (this.byKey.has(key)) continue;
      if (parents.length > 0) this.children.push(ref);
      const tagShape: Shape = {
        is: 'record',
        members: new Map(Object.keys(tags).map((name) => [name, schema?.tags.get(type)])),
      };
      const attributes = new JsonRecord(attrs, schema?.attributes.get(type), TRUSTED);
      this.byKey.set(key, {
        attributes,
        parents: parents.map(refOfJson),
        tags: new JsonRecord(tags, tagShape, TRUSTED),
      });
    }
  }

  get(key: string): Entity | undefined {
    return this.byKey.size === 0 ? undefined : this.byKey.get(key);
  }
}

/** Merges an entity's attributes, so that a request cannot override those that an admin declared. */
const layered = (declared: CedarRecord, given: CedarRecord): CedarRecord => ({
  has: (name) => declared.has(name) || given.has(name),
  get: (name) => declared.get(name) ?? given.get(name),
  names: () => [...new Set([...declared.names(), ...given.names()])],
});

const NO_PARENTS: readonly EntityRef[] = [];

/** One request, and the entities that it can reach. Each is worked out when a policy first asks for it. */
export class Environment {
  readonly principal: EntityRef;
  readonly action: EntityRef;
  readonly resource: EntityRef;
  readonly context: CedarRecord;
  /** Cached entities of the principal, the action and the resource, in that order. */
  private readonly described: (Entity | undefined)[] = [undefined, undefined, undefined];
  private readonly lineages: (readonly string[] | undefined)[] = [undefined, undefined, undefined];

  constructor(
    readonly request: CedarRequest,
    readonly statics: StaticEntities,
    private readonly unknowns?: Unknowns,
  ) {
    this.principal = refOf(request.principal);
    this.action = refOf(request.action);
    this.resource = refOf(request.resource);
    this.context = new JsonRecord(
      request.context,
      statics.schema?.contexts.get(this.action.key),
      unknowns ? { unknowns } : UNTRUSTED,
    );
  }

  entity(ref: EntityRef): Entity | undefined {
    const role = this.roleOf(ref);
    return role === undefined ? this.statics.get(ref.key) : (this.described[role] ??= this.describeRole(role));
  }

  /** The keys of an entity and all its ancestors. */
  lineage(ref: EntityRef): readonly string[] {
    const role = this.roleOf(ref);
    return role === undefined ? this.trace(ref) : (this.lineages[role] ??= this.trace(ref));
  }

  unknownParentsOf(ref: EntityRef): Party['unknownParents'] {
    const { principal, resource } = this.request;
    if (!principal.unknownParents && !resource.unknownParents) return undefined;
    return [principal, undefined, resource][this.roleOf(ref) ?? 1]?.unknownParents;
  }

  /** Call before concluding that `ref` is in none of `ancestors`. Throws if an unknown parent could put it in one. */
  checkOutside(ref: EntityRef, ancestors: readonly EntityRef[]): void {
    const unknown = this.unknownParentsOf(ref);
    if (!unknown) return;
    const keys = new Set(ancestors.map(({ key }) => key));
    const leadsThere = (parent: EntityRef): boolean =>
      unknown.couldInclude(parent) && this.trace(parent).some((key) => keys.has(key));
    if (ancestors.some(leadsThere) || this.statics.children.some(leadsThere)) throw new MissingFactError(unknown.cause);
  }

  /**
   * The entity's index in `described`. One that is both principal and resource counts as the principal, so that the
   * resource's attributes cannot add to it.
   */
  private roleOf(ref: EntityRef): number | undefined {
    return ref.equals(this.principal) ? 0 : ref.equals(this.action) ? 1 : ref.equals(this.resource) ? 2 : undefined;
  }

  private trace(ref: EntityRef): string[] {
    const parents = this.entity(ref)?.parents ?? NO_PARENTS;
    if (parents.every((parent) => this.entity(parent) === undefined))
      return [ref.key].concat(parents.map(({ key }) => key));
    const keys = new Set([ref.key]);
    for (const waiting = [ref]; waiting.length > 0;) {
      for (const parent of this.entity(waiting.pop() ?? ref)?.parents ?? [])
        if (keys.size < keys.add(parent.key).size) waiting.push(parent);
    }
    return [...keys];
  }

  private describeRole(role: number): Entity {
    const { request, unknowns } = this;
    if (role === 0)
      return this.describe(
        this.principal,
        request.principal,
        unknowns ? { unknowns: { text: unknowns.text } } : UNTRUSTED,
      );
    if (role === 1) return this.describe(this.action, { attributes: { operation: request.action.id } }, UNTRUSTED);
    return this.describe(this.resource, request.resource, unknowns ? { unknowns } : UNTRUSTED);
  }

  private describe(ref: EntityRef, party: Pick<Party, 'attributes' | 'parents'>, options: JsonOptions): Entity {
    const declared = this.statics.get(ref.key);
    const attributes = new JsonRecord(
      party.attributes ?? NOTHING,
      this.statics.schema?.attributes.get(ref.type),
      options,
    );
    const parents = party.parents?.length
      ? party.parents.map(refOf).filter((parent) => !parent.equals(ref))
      : NO_PARENTS;
    if (!declared) return { attributes, parents };
    return {
      attributes: layered(declared.attributes, attributes),
      parents: [...declared.parents, ...parents],
      tags: declared.tags,
    };
  }
}
