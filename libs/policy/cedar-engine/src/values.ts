import type { CedarValueJson } from '@cedar-policy/cedar-wasm/nodejs';
import { Unknown } from './request.js';
import { EvaluationError, MissingFactError, UNCOVERED, UNKNOWN } from './signals.js';

export class EntityRef {
  /** A type's name has no spaces, so no two entities share a key. */
  readonly key: string;

  constructor(
    readonly type: string,
    readonly id: string,
  ) {
    this.key = `${type} ${id}`;
  }

  equals(other: EntityRef): boolean {
    return this === other || (this.id === other.id && this.type === other.type);
  }
}

export class Decimal {
  private constructor(
    readonly text: string,
    /** In ten-thousandths. */
    readonly scaled: bigint,
  ) {}

  static parse(text: string): Decimal {
    const [, sign = '', whole = '', fraction] = /^(-?)(\d+)\.(\d{1,4})$/.exec(text) ?? [];
    const scaled = fraction === undefined ? undefined : BigInt(sign + whole + fraction.padEnd(4, '0'));
    if (scaled === undefined || BigInt.asIntN(64, scaled) !== scaled)
      throw new EvaluationError('the text is not a valid decimal');
    return new Decimal(text, scaled);
  }
}

/** An address, a time or a duration. Only cedar-wasm computes with these. */
export class Extension {
  constructor(readonly json: CedarValueJson) {}
}

export interface CedarRecord {
  has(name: string): boolean;
  get(name: string): Value | undefined;
  names(): string[];
}

/** A Long is a safe integer, and a Set an array. */
export type Value = boolean | number | string | EntityRef | Decimal | Extension | readonly Value[] | CedarRecord;

/** What a schema says of a value, as far as it changes how JSON is read. */
export type Shape =
  | { is: 'entity' }
  | { is: 'extension'; name: string }
  | { is: 'set'; element: Shape | undefined }
  | { is: 'record'; members: Map<string, Shape | undefined> };

/** For partial evaluation: what is not known about a request. */
export interface Unknowns {
  /** Top-level attributes that may or may not be there. */
  attribute?: (name: string) => boolean;
  /** Strings that stand in for another value. */
  text?: (text: string) => boolean;
}

/** How JSON is converted to Cedar values. */
export interface JsonOptions {
  /** An admin's JSON may spell out entities and extension values anywhere; a caller's only where a schema expects them. */
  isTrusted?: boolean;
  unknowns?: Unknowns | undefined;
}

const DECIMAL_LIMIT = 922_337_203_685_477;
// Cedar's JSON form would turn a record with one of these keys into an entity or an extension value.
const isUsableKey = (name: string): boolean => !/^__(?:entity|extn|expr)$/.test(name) && name.isWellFormed();
const clamp = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));

export const isSet = (value: Value): value is readonly Value[] => Array.isArray(value);
export const isRecord = (value: Value): value is CedarRecord => typeof value === 'object' && 'names' in value;

export function recordOf(members: ReadonlyMap<string, Value>): CedarRecord {
  return { has: (name) => members.has(name), get: (name) => members.get(name), names: () => [...members.keys()] };
}

/** JSON read as a record, one attribute at a time, so that what no policy reads costs nothing. */
export class JsonRecord implements CedarRecord {
  private converted: Map<string, Value | undefined> | undefined;

  constructor(
    private readonly json: Record<string, unknown>,
    private readonly shape: Shape | undefined,
    private readonly options: JsonOptions,
    private readonly isTop = true,
  ) {}

  has(name: string): boolean {
    const raw = Object.hasOwn(this.json, name) ? this.json[name] : undefined;
    if (raw instanceof Unknown) throw new MissingFactError(raw.unknown);
    if (raw !== undefined && raw !== null && !Number.isNaN(raw) && (name.charCodeAt(0) !== 95 || isUsableKey(name)))
      return true;
    if (this.isTop && this.options.unknowns?.attribute?.(name)) throw UNKNOWN;
    return false;
  }

  get(name: string): Value | undefined {
    if (!this.has(name)) return undefined;
    const raw = this.json[name];
    const shape = this.shape?.is === 'record' ? this.shape.members.get(name) : undefined;
    if (typeof raw !== 'object') return fromJson(raw, shape, this.options);
    this.converted ??= new Map();
    if (!this.converted.has(name)) this.converted.set(name, fromJson(raw, shape, this.options));
    return this.converted.get(name);
  }

  names(): string[] {
    if (this.isTop && this.options.unknowns?.attribute) throw UNKNOWN;
    return Object.keys(this.json).filter((name) => isUsableKey(name) && this.has(name));
  }
}

function extensionOf(name: unknown, arg: unknown): Value {
  if (name === 'decimal' && typeof arg === 'string') return Decimal.parse(arg);
  return new Extension({ __extn: { fn: name === 'ipaddr' ? 'ip' : String(name), arg: String(arg).toWellFormed() } });
}

function typed(raw: unknown, shape: Shape | undefined, isTrusted: boolean): Value | undefined {
  const { __entity: entity, __extn: extension } = (typeof raw === 'object' ? raw : {}) as Partial<
    Record<string, Record<string, unknown> | null>
  >;
  if (shape?.is === 'entity' || (isTrusted && entity)) {
    const { type, id } = entity ?? (raw as Record<string, unknown>);
    const isUid = typeof type === 'string' && typeof id === 'string' && /^\w+(?:::\w+)*$/.test(type);
    return isUid ? new EntityRef(type, id.toWellFormed()) : undefined;
  }
  if (shape?.is !== 'extension') return isTrusted && extension ? extensionOf(extension.fn, extension.arg) : undefined;
  const arg = typeof raw === 'object' ? (extension ?? (raw as Record<string, unknown>)).arg : raw;
  return extensionOf(shape.name, typeof arg === 'number' ? clamp(arg, DECIMAL_LIMIT).toFixed(4) : arg);
}

/** Fractions become decimals, and nulls are left out. */
export function fromJson(raw: unknown, shape: Shape | undefined, options: JsonOptions): Value | undefined {
  if (raw === null || raw === undefined || Number.isNaN(raw)) return undefined;
  if (typeof raw === 'string' && options.unknowns?.text?.(raw)) throw UNKNOWN;
  const special = (shape ?? options.isTrusted) ? typed(raw, shape, options.isTrusted === true) : undefined;
  if (special !== undefined) return special;
  if (typeof raw === 'string') return raw.toWellFormed();
  if (typeof raw === 'boolean') return raw;
  if (typeof raw === 'number') {
    // Out-of-range numbers are clamped rather than dropped, or `context has n && context.n > 100` would let them through.
    if (Number.isInteger(raw) || !Number.isFinite(raw)) return clamp(raw, Number.MAX_SAFE_INTEGER) + 0;
    return Decimal.parse(clamp(raw, DECIMAL_LIMIT).toFixed(4));
  }
  if (!Array.isArray(raw)) return new JsonRecord(raw as Record<string, unknown>, shape, options, false);
  const element = shape?.is === 'set' ? shape.element : undefined;
  return raw.map((item) => fromJson(item, element, options)).filter((item) => item !== undefined);
}

export function toCedarJson(value: Value, onEntity: (entity: EntityRef) => void): CedarValueJson {
  if (typeof value !== 'object') return value;
  if (value instanceof Extension) return value.json;
  if (value instanceof Decimal) return { __extn: { fn: 'decimal', arg: value.text } };
  if (value instanceof EntityRef) {
    onEntity(value);
    return { __entity: { type: value.type, id: value.id } };
  }
  if (isSet(value)) return value.map((item) => toCedarJson(item, onEntity));
  return Object.fromEntries(value.names().map((name) => [name, toCedarJson(value.get(name) ?? false, onEntity)]));
}

/** A text that two values share exactly when Cedar calls them equal. */
export function identityOf(value: Value): string {
  if (typeof value !== 'object') return JSON.stringify(value);
  if (value instanceof Extension) throw UNCOVERED;
  if (value instanceof Decimal) return `d${value.scaled}`;
  if (value instanceof EntityRef) return `e${JSON.stringify(value.key)}`;
  if (isSet(value)) return `[${[...new Set(value.map(identityOf))].sort().join()}]`;
  const members = value.names().map((name) => `${JSON.stringify(name)}:${identityOf(value.get(name) ?? false)}`);
  return `{${members.sort().join()}}`;
}

export function areEqual(a: Value, b: Value): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b;
  return a instanceof EntityRef ? b instanceof EntityRef && a.equals(b) : identityOf(a) === identityOf(b);
}
