import type { DetailedError, SchemaJson } from '@cedar-policy/cedar-wasm/nodejs';
import { EntityRef, type Shape } from './values.js';
import { withCedar } from './wasm.js';

/** What evaluation needs of a schema: how to read JSON, and the groups of actions. Maps are by type, or by entity key. */
export interface SchemaShapes {
  attributes: Map<string, Shape | undefined>;
  tags: Map<string, Shape | undefined>;
  contexts: Map<string, Shape | undefined>;
  actionParents: Map<string, EntityRef[]>;
}

interface TypeJson {
  type?: string;
  name?: string;
  element?: TypeJson;
  attributes?: Record<string, TypeJson>;
}

const EXTENSIONS = /^(?:__cedar::)?(decimal|ipaddr|datetime|duration)$/;
const qualified = (namespace: string, name: string): string =>
  namespace && !name.includes('::') ? `${namespace}::${name}` : name;

/** Cedar takes its own schema syntax as text, and the JSON one as an object. */
export const schemaInput = (text: string): string | SchemaJson<string> =>
  text.trimStart().startsWith('{') ? (JSON.parse(text) as SchemaJson<string>) : text;

function shapesOf(json: SchemaJson<string>): SchemaShapes {
  const namespaces = Object.entries(json);
  const common = new Map(
    namespaces.flatMap(([space, { commonTypes = {} }]) =>
      Object.entries(commonTypes).map(([name, type]) => [qualified(space, name), { space, type }] as const),
    ),
  );
  const entityTypes = new Set(
    namespaces.flatMap(([space, definition]) =>
      Object.keys(definition.entityTypes).map((name) => qualified(space, name)),
    ),
  );

  function shapeOf(space: string, given: TypeJson | undefined): Shape | undefined {
    if (!given) return undefined;
    if (given.type === 'Set') return { is: 'set', element: shapeOf(space, given.element) };
    if (given.type === 'Record')
      return {
        is: 'record',
        members: new Map(Object.entries(given.attributes ?? {}).map(([name, type]) => [name, shapeOf(space, type)])),
      };
    if (given.type === 'Entity') return { is: 'entity' };
    const name = given.name ?? given.type ?? '';
    for (const candidate of [qualified(space, name), name]) {
      const alias = common.get(candidate);
      if (alias) return shapeOf(alias.space, alias.type);
      if (entityTypes.has(candidate)) return { is: 'entity' };
    }
    const extension = EXTENSIONS.exec(name)?.[1];
    return extension === undefined ? undefined : { is: 'extension', name: extension };
  }

  const shapes: SchemaShapes = {
    attributes: new Map(),
    tags: new Map(),
    contexts: new Map(),
    actionParents: new Map(),
  };
  for (const [space, definition] of namespaces) {
    for (const [name, type] of Object.entries(
      definition.entityTypes as Record<string, { shape?: TypeJson; tags?: TypeJson }>,
    )) {
      shapes.attributes.set(qualified(space, name), shapeOf(space, type.shape));
      shapes.tags.set(qualified(space, name), shapeOf(space, type.tags));
    }
    for (const [id, { appliesTo, memberOf = [] }] of Object.entries(definition.actions)) {
      const { key } = new EntityRef(qualified(space, 'Action'), id);
      shapes.contexts.set(key, shapeOf(space, appliesTo?.context));
      shapes.actionParents.set(
        key,
        memberOf.map((group) => new EntityRef(qualified(space, group.type ?? 'Action'), group.id)),
      );
    }
  }
  return shapes;
}

/** Where two schemas describe one type or action, the first holds. */
export function mergeShapes(schemas: readonly SchemaShapes[]): SchemaShapes | undefined {
  const merged = <V>(pick: (schema: SchemaShapes) => Map<string, V>): Map<string, V> =>
    new Map(schemas.toReversed().flatMap((schema) => [...pick(schema)]));
  if (schemas.length === 0) return undefined;
  return {
    attributes: merged((s) => s.attributes),
    tags: merged((s) => s.tags),
    contexts: merged((s) => s.contexts),
    actionParents: merged((s) => s.actionParents),
  };
}

export function readSchema(text: string): { shapes?: SchemaShapes; errors: DetailedError[] } {
  const answer = withCedar((cedar) => cedar.schemaToJson(schemaInput(text)));
  return answer.type === 'failure' ? { errors: answer.errors } : { shapes: shapesOf(answer.json), errors: [] };
}
