import { maskValue } from '@capstan/secrets';

/** The part of JSON Schema that is learned. Without a type, it takes anything. No value is ever kept. */
export interface Shape {
  type?: string[];
  items?: Shape;
  properties?: Record<string, Shape>;
  required?: string[];
  additionalProperties?: false;
}

const MAX_DEPTH = 8;
const MAX_PROPERTIES = 50;

/** An object whose keys are data, such as paths or addresses, is a map, and its keys are not learned. */
const isFieldName = (name: string): boolean =>
  /^[A-Za-z_$][\w$-]{0,63}$/.test(name) && !(name in Object.prototype) && maskValue(name) === name;

/** The narrowest shape that accepts a value. */
export function shapeOf(value: unknown, depth = 0): Shape {
  if (value === null) return { type: ['null'] };
  if (typeof value !== 'object') return { type: [Number.isInteger(value) ? 'integer' : typeof value] };
  if (depth === MAX_DEPTH) return {};
  if (Array.isArray(value))
    return {
      type: ['array'],
      items: value.reduce<Shape | undefined>((all, item) => widen(all, shapeOf(item, depth + 1)), undefined),
    };
  const members = Object.entries(value);
  if (members.length > MAX_PROPERTIES || !members.every(([name]) => isFieldName(name))) return { type: ['object'] };
  return {
    type: ['object'],
    properties: Object.fromEntries(members.map(([name, member]) => [name, shapeOf(member, depth + 1)])),
    required: members.map(([name]) => name).sort(),
    additionalProperties: false,
  };
}

function widenObjects(a: Shape, b: Shape): Shape {
  const [first, second] = [a, b].filter(({ type }) => type?.includes('object'));
  const { properties, required = [] } = first ?? {};
  const other = second ?? first;
  if (!properties || !other?.properties) return {};
  const merged = new Map(Object.entries(properties));
  for (const [name, shape] of Object.entries(other.properties)) merged.set(name, widen(merged.get(name), shape));
  if (merged.size > MAX_PROPERTIES) return {};
  return {
    properties: Object.fromEntries(merged),
    required: required.filter((name) => other.required?.includes(name)),
    additionalProperties: false,
  };
}

/** The narrowest shape that takes whatever either was learned from. */
export function widen(a: Shape | undefined, b: Shape): Shape {
  if (!a) return b;
  if (!a.type || !b.type) return {};
  const types = new Set([...a.type, ...b.type]);
  if (types.has('number')) types.delete('integer');
  return { type: [...types].sort(), items: b.items ? widen(a.items, b.items) : a.items, ...widenObjects(a, b) };
}
