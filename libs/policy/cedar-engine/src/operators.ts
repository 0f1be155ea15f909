import type { Environment } from './environment.js';
import { EvaluationError, UNCOVERED } from './signals.js';
import {
  areEqual,
  Decimal,
  EntityRef,
  Extension,
  identityOf,
  isRecord,
  isSet,
  type CedarRecord,
  type Value,
} from './values.js';

function kindOf(value: Value): string {
  if (typeof value !== 'object') return typeof value === 'number' ? 'a whole number' : `a ${typeof value}`;
  return value instanceof EntityRef
    ? 'an entity'
    : value instanceof Decimal
      ? 'a decimal'
      : isSet(value)
        ? 'a set'
        : 'a record';
}

function mismatch(expected: string, value: Value): Error {
  return value instanceof Extension ? UNCOVERED : new EvaluationError(`expected ${expected}, got ${kindOf(value)}`);
}

function expecting<T extends Value>(expected: string, is: (value: Value) => value is T): (value: Value) => T {
  return (value) => {
    if (is(value)) return value;
    throw mismatch(expected, value);
  };
}

export function asBoolean(value: Value): boolean {
  if (typeof value === 'boolean') return value;
  throw mismatch('a boolean', value);
}
export const asLong = expecting('a whole number', (value) => typeof value === 'number');
export const asString = expecting('a string', (value) => typeof value === 'string');
export const asEntity = expecting('an entity', (value) => value instanceof EntityRef);
export const asSet = expecting('a set', isSet);
const asDecimal = expecting('a decimal', (value) => value instanceof Decimal);

/** Checks an arithmetic result. Cedar's integers have 64 bits, so one past 53 bits is left to cedar-wasm. */
export function exact(result: number): number {
  if (!Number.isSafeInteger(result)) throw UNCOVERED;
  return result + 0;
}

export function attributesOf(value: Value, environment: Environment): CedarRecord | undefined {
  if (value instanceof EntityRef) return environment.entity(value)?.attributes;
  if (isRecord(value)) return value;
  throw mismatch('an entity or a record', value);
}

function isIn(left: Value, right: Value, environment: Environment): boolean {
  const member = asEntity(left);
  // Every member must be an entity, even those after a match.
  const [lineage, ancestors] = [environment.lineage(member), (isSet(right) ? right : [right]).map(asEntity)];
  if (ancestors.some(({ key }) => lineage.includes(key))) return true;
  environment.checkOutside(member, ancestors);
  return false;
}

function membership(set: readonly Value[], lookups: number): (value: Value) => boolean {
  if (lookups * set.length < 256) return (value) => set.some((member) => areEqual(member, value));
  // Both sets can come from the caller, so comparing each with each could take minutes.
  const identities = new Set(set.map(identityOf));
  return (value) => identities.has(identityOf(value));
}

function tagOf(left: Value, right: Value, environment: Environment): Value | undefined {
  const [entity, name] = [asEntity(left), asString(right)];
  return environment.entity(entity)?.tags?.get(name);
}

export type Binary = (left: Value, right: Value, environment: Environment) => Value;

/** Operators and methods that evaluate both their operands. */
export const BINARY = new Map<string, Binary>(
  Object.entries<Binary>({
    '==': (left, right) => areEqual(left, right),
    '!=': (left, right) => !areEqual(left, right),
    '<': (left, right) => asLong(left) < asLong(right),
    '<=': (left, right) => asLong(left) <= asLong(right),
    '>': (left, right) => asLong(left) > asLong(right),
    '>=': (left, right) => asLong(left) >= asLong(right),
    '+': (left, right) => exact(asLong(left) + asLong(right)),
    '-': (left, right) => exact(asLong(left) - asLong(right)),
    '*': (left, right) => exact(asLong(left) * asLong(right)),
    in: isIn,
    contains: (left, right) =>
      typeof right === 'object' ? membership(asSet(left), 1)(right) : asSet(left).includes(right),
    containsAll: (left, right) => asSet(right).every(membership(asSet(left), asSet(right).length)),
    containsAny: (left, right) => asSet(right).some(membership(asSet(left), asSet(right).length)),
    hasTag: (left, right, environment) => tagOf(left, right, environment) !== undefined,
    getTag(left, right, environment) {
      const value = tagOf(left, right, environment);
      if (value === undefined) throw new EvaluationError('the entity does not have that tag');
      return value;
    },
    lessThan: (left, right) => asDecimal(left).scaled < asDecimal(right).scaled,
    lessThanOrEqual: (left, right) => asDecimal(left).scaled <= asDecimal(right).scaled,
    greaterThan: (left, right) => asDecimal(left).scaled > asDecimal(right).scaled,
    greaterThanOrEqual: (left, right) => asDecimal(left).scaled >= asDecimal(right).scaled,
  }),
);
